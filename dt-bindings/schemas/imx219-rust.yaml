# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/imx219-rust.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Sony IMX219, as imx219_rust reads it

maintainers: []

description:
  The node is the one that mainline describes. This adds the values without
  which the probe fails.

allOf:
  - $ref: /schemas/media/video-interface-devices.yaml#

properties:
  compatible:
    const: sony,imx219

  reg:
    maxItems: 1

  clocks:
    items:
      - description: The input clock, which must run at 24 MHz

  VANA-supply:
    description: 2.8 V for the pixel array

  VDIG-supply:
    description: 1.8 V for the pins

  VDDL-supply:
    description: 1.2 V for the logic

  reset-gpios:
    items:
      - description:
          XCLR. Despite the name, the sensor runs while this line is active.

  port:
    $ref: /schemas/graph.yaml#/$defs/port-base
    additionalProperties: false

    properties:
      endpoint:
        $ref: /schemas/media/video-interfaces.yaml#
        unevaluatedProperties: false

        oneOf:
          - description: Two lanes
            properties:
              data-lanes:
                minItems: 2
                maxItems: 2
              link-frequencies:
                contains:
                  const: 456000000
          - description:
              Four lanes. Older trees say 363 MHz, which gets a warning.
            properties:
              data-lanes:
                minItems: 4
                maxItems: 4
              link-frequencies:
                contains:
                  enum: [363000000, 364000000]

        required:
          - data-lanes
          - link-frequencies

    required:
      - endpoint

required:
  - compatible
  - reg
  - clocks
  - VANA-supply
  - VDIG-supply
  - VDDL-supply
  - port

unevaluatedProperties: false
