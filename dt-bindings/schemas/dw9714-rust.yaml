# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/dw9714-rust.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Dongwoon DW9714, as dw9714_rust reads it

maintainers: []

description:
  The node is the one that mainline describes. The lens joins the media graph
  of the sensor whose lens-focus property names it.

properties:
  compatible:
    const: dongwoon,dw9714

  reg:
    maxItems: 1

  vcc-supply:
    description: For the chip and the coil

  powerdown-gpios:
    items:
      - description: The chip is off while this line is active.

required:
  - compatible
  - reg

additionalProperties: false
