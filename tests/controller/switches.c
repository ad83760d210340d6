// SPDX-License-Identifier: GPL-2.0-or-later
/* Each member of struct switches as a file that holds a number. */
#include <linux/rtnetlink.h>

#include "card.h"

struct switch_attribute {
	struct device_attribute attribute;
	size_t offset;
	u32 min, max;
};

static struct switch_attribute *switch_of(struct device_attribute *attribute)
{
	return container_of(attribute, struct switch_attribute, attribute);
}

static u32 *value_of(struct device *device, struct device_attribute *attribute)
{
	struct card *card = netdev_priv(to_net_dev(device));

	return (u32 *)((u8 *)&card->switches + switch_of(attribute)->offset);
}

static ssize_t show(struct device *device, struct device_attribute *attribute,
		    char *text)
{
	return sysfs_emit(text, "%u\n", *value_of(device, attribute));
}

static ssize_t store(struct device *device, struct device_attribute *attribute,
		     const char *text, size_t len)
{
	u32 value;
	int err = kstrtou32(text, 0, &value);

	if (err)
		return err;
	if (value < switch_of(attribute)->min ||
	    value > switch_of(attribute)->max)
		return -ERANGE;

	/* Unregistering waits for this function, and holds the lock meanwhile. */
	if (!rtnl_trylock())
		return restart_syscall();
	WRITE_ONCE(*value_of(device, attribute), value);
	err = card_apply_switches(to_net_dev(device));
	rtnl_unlock();
	return err ?: len;
}

#define SWITCH(name, min, max)                           \
	static struct switch_attribute switch_##name = { \
		__ATTR(name, 0644, show, store),         \
		offsetof(struct switches, name),         \
		min,                                     \
		max,                                     \
	}

SWITCH(fifo, 1, MAX_FIFO);
SWITCH(crowd, 0, 1);
SWITCH(cable, CABLE_GOOD, CABLE_SHORTED);
SWITCH(echo, ECHO_WHEN_SENT, ECHO_NONE);
SWITCH(lose_echoes, 0, U32_MAX);
SWITCH(lose_id, 0, ANY_ID);
SWITCH(irq_delay_us, 0, USEC_PER_SEC);
SWITCH(rx_first, 0, 1);
SWITCH(keeps_carrier, 0, 1);
SWITCH(fail_opens, 0, U32_MAX);
SWITCH(detached, 0, 1);
SWITCH(always_fd, 1, 1);

static struct attribute *attributes[] = {
	&switch_fifo.attribute.attr,
	&switch_crowd.attribute.attr,
	&switch_cable.attribute.attr,
	&switch_echo.attribute.attr,
	&switch_lose_echoes.attribute.attr,
	&switch_lose_id.attribute.attr,
	&switch_irq_delay_us.attribute.attr,
	&switch_rx_first.attribute.attr,
	&switch_keeps_carrier.attribute.attr,
	&switch_fail_opens.attribute.attr,
	&switch_detached.attribute.attr,
	&switch_always_fd.attribute.attr,
	NULL,
};

const struct attribute_group switches_group = {
	.name = "switches",
	.attrs = attributes,
};
