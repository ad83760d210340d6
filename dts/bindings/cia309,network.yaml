# SPDX-License-Identifier: GPL-2.0-or-later
%YAML 1.2
---
$id: http://devicetree.org/schemas/cia309,network.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: A CANopen network of the cia309 gateway

maintainers:
  - The cia309 project <cia309@example.org>

description:
  Says which CAN controller a CANopen network is wired to, and which node the
  gateway is on it. The network is attached as soon as the controller has its
  interface.

properties:
  compatible:
    const: cia309,network

  cia309,controller:
    $ref: /schemas/types.yaml#/definitions/phandle
    description: The CAN controller.

  cia309,channel:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: Which of its interfaces, if it has several.
    default: 0

  cia309,network:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The number by which clients address the network.
    minimum: 1
    maximum: 32

  cia309,node-id:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The gateway's node-ID.
    minimum: 1
    maximum: 127

required:
  - compatible
  - cia309,controller
  - cia309,network
  - cia309,node-id

additionalProperties: false

examples:
  - |
    canopen {
        compatible = "cia309,network";
        cia309,controller = <&can0>;
        cia309,network = <1>;
        cia309,node-id = <127>;
    };
