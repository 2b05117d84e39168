# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/ov5647-rust.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: OmniVision OV5647, as ov5647_rust reads it

maintainers: []

description:
  The node is the one that mainline describes. This adds the values without
  which the probe fails.

allOf:
  - $ref: /schemas/media/video-interface-devices.yaml#

properties:
  compatible:
    const: ovti,ov5647

  reg:
    maxItems: 1

  clocks:
    items:
      - description: The input clock, which must run at 25 MHz

  avdd-supply:
    description: 2.8 V for the pixel array

  dovdd-supply:
    description: 1.7 to 3 V for the pins

  dvdd-supply:
    description: 1.5 V for the logic

  pwdn-gpios:
    items:
      - description: The sensor is off while this line is active.

  port:
    $ref: /schemas/graph.yaml#/$defs/port-base
    additionalProperties: false

    properties:
      endpoint:
        $ref: /schemas/media/video-interfaces.yaml#
        unevaluatedProperties: false

        properties:
          data-lanes:
            minItems: 2
            maxItems: 2

          clock-noncontinuous: true

    required:
      - endpoint

required:
  - compatible
  - reg
  - clocks
  - port

unevaluatedProperties: false
