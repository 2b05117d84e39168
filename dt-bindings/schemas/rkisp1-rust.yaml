# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/rkisp1-rust.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Rockchip ISP1, as rkisp1_rust reads it

maintainers: []

description:
  The node is the one that mainline describes. This requires only what the
  probe does, and has a block for each SoC, as drivers/rkisp1/soc.rs has.

properties:
  compatible:
    enum:
      - rockchip,rk3399-cif-isp
      - rockchip,px30-cif-isp
      - fsl,imx8mp-isp

  reg:
    maxItems: 1

  interrupts:
    minItems: 1
    maxItems: 3

  interrupt-names:
    minItems: 3
    maxItems: 3
    items:
      enum: [isp, mi, mipi]

  clocks:
    minItems: 3
    maxItems: 4

  clock-names:
    minItems: 3
    items:
      - const: isp
      - const: aclk
      - const: hclk
      - const: pclk

  power-domains:
    minItems: 1
    maxItems: 2

  power-domain-names:
    minItems: 1
    items:
      - const: isp
      - const: csi2

  iommus:
    maxItems: 1

  phys:
    items:
      - description: The D-PHY in front of the ISP's own CSI-2 receiver

  phy-names:
    const: dphy

  fsl,blk-ctrl:
    $ref: /schemas/types.yaml#/definitions/phandle-array
    description: The gasket between the i.MX8MP's CSI-2 receiver and this ISP
    items:
      - items:
          - description: The media block controller
          - description: Which of its gaskets
            maximum: 1

  ports:
    $ref: /schemas/graph.yaml#/properties/ports
    description:
      Each endpoint is a source that a link can choose. The first starts out
      linked.

    properties:
      port@0:
        $ref: /schemas/graph.yaml#/$defs/port-base
        description: Sensors on CSI-2
        unevaluatedProperties: false

        patternProperties:
          '^endpoint(@[0-9a-f]+)?$':
            $ref: /schemas/media/video-interfaces.yaml#
            unevaluatedProperties: false

            properties:
              data-lanes:
                minItems: 1
                maxItems: 4

            required:
              - data-lanes

      port@1:
        $ref: /schemas/graph.yaml#/$defs/port-base
        description: A parallel or BT.656 sensor, or the i.MX8MP's CSI-2 receiver
        unevaluatedProperties: false

        patternProperties:
          '^endpoint(@[0-9a-f]+)?$':
            $ref: /schemas/media/video-interfaces.yaml#
            unevaluatedProperties: false

            properties:
              bus-type:
                enum: [5, 6]

            required:
              - bus-type

required:
  - compatible
  - reg
  - interrupts
  - clocks
  - clock-names
  - ports

allOf:
  - if:
      properties:
        compatible:
          const: rockchip,rk3399-cif-isp
    then:
      required:
        - phys
        - phy-names

  - if:
      properties:
        compatible:
          const: rockchip,px30-cif-isp
    then:
      properties:
        clock-names:
          minItems: 4
      required:
        - interrupt-names
        - phys
        - phy-names

  - if:
      properties:
        compatible:
          const: fsl,imx8mp-isp
    then:
      properties:
        ports:
          properties:
            port@0: false
      required:
        - fsl,blk-ctrl
        - power-domains

additionalProperties: false
