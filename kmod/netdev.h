/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_NETDEV_H
#define CIA309_NETDEV_H

#include "network.h"

int cia309_netdev_init(void);
void cia309_netdev_exit(void);

/* Under the RTNL, on an attached network. */
int cia309_netdev_bind(struct cia309_net *net, struct net_device *dev);
void cia309_netdev_unbind(struct cia309_net *net);

/* For the core, and so under the network's lock. */
int cia309_netdev_transmit(struct co_bus *bus, const struct can_frame *frame);
void cia309_netdev_restart(struct co_bus *bus);

#endif
