# SPDX-License-Identifier: GPL-2.0
"""The parts of v4l2-explain. None of them changes the device.

=========== ===========================================================================
`graph`     Reads a media device, and compares the two ends of a link
`drivers`   Tells apart the drivers whose rules differ
`routes`    Chooses the links that bring images to a video node
`pipeline`  Finds all that the media core starts along with those links
`diagnosis` Lists the faults of one node
`survey`    Tells a node that is broken from one that is not in use
`plan`      Decides which links stay, and gives the commands
`search`    Looks for the formats that keep the most of what the owner has set
`geometry`  Scales and crops in one sub-device
`trial`     Rehearses commands in the sub-devices' try state
`names`     Spells formats and commands
`drawing`   Shows the graph
=========== ===========================================================================
"""
