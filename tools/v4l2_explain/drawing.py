# SPDX-License-Identifier: GPL-2.0
"""The graph with its faults marked, as text or for Graphviz."""

from collections.abc import Iterator

from v4l2_ioctl.media import Link, Pad

from . import names
from .diagnosis import Diagnosis
from .graph import Graph

_ROLES = {0x20002: "flash", 0x20003: "lens"}  # By MEDIA_ENT_F_*.


def _faulty(diagnoses: list[Diagnosis]) -> set[Link | Pad]:
    return {fault.where for diagnosis in diagnoses for fault in diagnosis.faults}


def _format(graph: Graph, pad: Pad) -> str:
    value = graph.any_format(pad)
    return names.describe(value) if value else ""


def _title(graph: Graph, entity: str) -> str:
    node = graph.media.entities[entity].node
    return f"{entity} ({node})" if node else entity


def _role(graph: Graph, entity: str) -> str:
    return _ROLES.get(graph.media.entities[entity].function, "")


def text(graph: Graph, diagnoses: list[Diagnosis]) -> Iterator[str]:
    """A tree from each sensor, of its lens or flash and the links that are or should be enabled."""
    faulty = _faulty(diagnoses)
    links = [link for link in graph.media.links if link.enabled or link in faulty]
    drawn: set[str] = set()

    def heading(entity: str) -> str:
        pads = graph.sinks(entity) + graph.sources(entity)
        return _title(graph, entity) + "".join(f"  XX pad {p.number}" for p in pads if p in faulty)

    def below(entity: str, indent: str) -> Iterator[str]:
        leaving = [link for link in links if link.source.entity == entity and entity not in drawn]
        for owner, part in graph.media.ancillary:
            if owner == entity and entity not in drawn:
                yield f"{indent}....... {_title(graph, part)}  {_role(graph, part)}".rstrip()
        drawn.add(entity)
        for link in leaving:
            sent, taken = _format(graph, link.source), _format(graph, link.sink)
            label = f"{sent} != {taken}" if link in faulty and sent != taken else sent
            label += "" if link.enabled else " disabled"
            arrow = f"{link.source.number}-{'XX' if link in faulty else '--'}->{link.sink.number}"
            yield f"{indent}{arrow} {heading(link.sink.entity)}  {label.strip()}".rstrip()
            yield from below(link.sink.entity, indent + "  ")

    fed = {link.sink.entity for link in links}
    roots = [link.source.entity for link in links]
    roots += [where.entity for where in faulty if isinstance(where, Pad)]
    # What feeds images comes first, and then what feeds parameters.
    roots.sort(key=lambda entity: entity in graph.other_nodes)
    for entity in dict.fromkeys(entity for entity in roots if entity not in fed):
        yield heading(entity)
        yield from below(entity, "  ")


def _quoted(*lines: str) -> str:
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"') for line in lines if line)
    return '"' + "\\n".join(escaped) + '"'


def dot(graph: Graph, diagnoses: list[Diagnosis]) -> Iterator[str]:
    """Every entity and link. Faults are red, disabled links dashed, and ancillary ones dotted."""
    faulty = _faulty(diagnoses)
    yield f"digraph {_quoted(graph.media.path)} {{"
    yield "\tnode [shape=box]"
    for name, entity in graph.media.entities.items():
        is_faulty = faulty.intersection(graph.sinks(name) + graph.sources(name))
        colour = ", color=red, penwidth=3" * bool(is_faulty)
        yield f"\tn{entity.id} [label={_quoted(name, entity.node or '')}{colour}]"
    for link in graph.media.links:
        ends = " -> ".join(f"n{graph.media.entities[pad.entity].id}" for pad in link[:2])
        formats = dict.fromkeys(_format(graph, pad) for pad in link[:2])
        options = [f"taillabel={link.source.number}", f"headlabel={link.sink.number}"]
        options += [f"label={_quoted(*formats)}"] * (link.enabled or link in faulty)
        options += ["style=dashed"] * (not link.enabled)
        options += ["color=red, fontcolor=red, penwidth=3"] * (link in faulty)
        yield f"\t{ends} [{', '.join(options)}]"
    for owner, part in graph.media.ancillary:
        ends = " -> ".join(f"n{graph.media.entities[name].id}" for name in (owner, part))
        yield f"\t{ends} [label={_quoted(_role(graph, part))}, style=dotted, dir=none]"
    yield "}"
