// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The cards' driver, written as real ones are. Its interrupt is a real one too, so
 * it runs in a thread on PREEMPT_RT and with threadirqs.
 */
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/rtnetlink.h>

#include "card.h"

static unsigned int count = 3;
module_param(count, uint, 0444);
MODULE_PARM_DESC(count, "how many cards there are, from card0 on");

static struct net_device *devs[MAX_CARDS];

static const struct can_bittiming_const timing = {
	.name = "testcard",
	.tseg1_min = 1,
	.tseg1_max = 16,
	.tseg2_min = 1,
	.tseg2_max = 8,
	.sjw_max = 4,
	.brp_min = 1,
	.brp_max = 64,
	.brp_inc = 1,
};

static bool has_room(const struct card *card)
{
	return bitmap_weight(card->slots, MAX_FIFO) < card->switches.fifo;
}

static void echo(struct net_device *dev, unsigned int slot, canid_t id)
{
	struct switches *switches =
		&((struct card *)netdev_priv(dev))->switches;

	if (switches->lose_echoes &&
	    (switches->lose_id == ANY_ID || switches->lose_id == id)) {
		switches->lose_echoes--;
		can_free_echo_skb(dev, slot, NULL);
	} else {
		dev->stats.tx_bytes += can_get_echo_skb(dev, slot, NULL);
	}
}

static netdev_tx_t card_xmit(struct sk_buff *skb, struct net_device *dev)
{
	struct card *card = netdev_priv(dev);
	struct can_frame frame;
	unsigned long flags;
	unsigned int slot;

	if (can_dropped_invalid_skb(dev, skb))
		return NETDEV_TX_OK;
	if (skb->len != CAN_MTU ||
	    card->can.ctrlmode & CAN_CTRLMODE_LISTENONLY) {
		kfree_skb(skb);
		return NETDEV_TX_OK;
	}
	memcpy(&frame, skb->data, sizeof(frame));

	spin_lock_irqsave(&card->lock, flags);
	slot = find_first_zero_bit(card->slots, MAX_FIFO);
	__set_bit(slot, card->slots);
	if (!has_room(card))
		netif_stop_queue(dev);
	can_put_echo_skb(skb, dev, slot, 0);
	if (card->switches.echo == ECHO_WHEN_TAKEN)
		echo(dev, slot, frame.can_id);
	chip_send(card, &frame, slot);
	spin_unlock_irqrestore(&card->lock, flags);
	return NETDEV_TX_OK;
}

static void transmitted(struct net_device *dev, const struct report *report)
{
	const struct message *message = &report->message;
	struct card *card = netdev_priv(dev);
	unsigned long flags;

	spin_lock_irqsave(&card->lock, flags);
	if (report->kind == REPORT_SENT) {
		dev->stats.tx_packets++;
		if (card->switches.echo == ECHO_WHEN_SENT)
			echo(dev, message->slot, message->frame.can_id);
	}
	can_free_echo_skb(dev, message->slot, NULL);
	__clear_bit(message->slot, card->slots);
	if (has_room(card) && netif_device_present(dev))
		netif_wake_queue(dev);
	spin_unlock_irqrestore(&card->lock, flags);
}

/* Its time stamp is the end of the frame on the wire. */
static void received(struct net_device *dev, const struct message *message)
{
	struct can_frame *frame;
	struct sk_buff *skb = alloc_can_skb(dev, &frame);

	if (!skb)
		return;
	*frame = message->frame;
	skb->tstamp = ktime_mono_to_real(message->time);
	dev->stats.rx_packets++;
	netif_rx(skb);
}

static void state_changed(struct net_device *dev, enum can_state state)
{
	struct card *card = netdev_priv(dev);
	struct can_frame *frame = NULL;
	struct sk_buff *skb;

	if (state == card->can.state)
		return;
	skb = alloc_can_err_skb(dev, &frame);
	can_change_state(dev, frame, state, CAN_STATE_ERROR_ACTIVE);
	if (state == CAN_STATE_BUS_OFF && !card->switches.keeps_carrier)
		can_bus_off(dev);
	if (skb)
		netif_rx(skb);
}

static void overran(struct net_device *dev)
{
	struct can_frame *frame;
	struct sk_buff *skb = alloc_can_err_skb(dev, &frame);

	dev->stats.rx_over_errors++;
	if (!skb)
		return;
	frame->can_id |= CAN_ERR_CRTL;
	frame->data[1] = CAN_ERR_CRTL_RX_OVERFLOW;
	netif_rx(skb);
}

static irqreturn_t card_interrupt(int irq, void *data)
{
	struct net_device *dev = data;
	struct card *card = netdev_priv(dev);
	struct report report;

	while (chip_report(card, &report, card->switches.rx_first)) {
		if (report.kind == REPORT_RECEIVED)
			received(dev, &report.message);
		else if (report.kind == REPORT_STATE)
			state_changed(dev, report.state);
		else
			transmitted(dev, &report);
	}
	if (chip_overran(card))
		overran(dev);
	return IRQ_HANDLED;
}

static void start(struct net_device *dev)
{
	struct card *card = netdev_priv(dev);
	unsigned int slot;

	chip_start(card);
	spin_lock_irq(&card->lock);
	for_each_set_bit(slot, card->slots, MAX_FIFO)
		can_free_echo_skb(dev, slot, NULL);
	bitmap_zero(card->slots, MAX_FIFO);
	spin_unlock_irq(&card->lock);
	card->can.state = CAN_STATE_ERROR_ACTIVE;
	netif_wake_queue(dev);
}

static int card_set_mode(struct net_device *dev, enum can_mode mode)
{
	if (mode != CAN_MODE_START)
		return -EOPNOTSUPP;
	start(dev);
	return 0;
}

static int card_open(struct net_device *dev)
{
	struct card *card = netdev_priv(dev);
	int err;

	if (card->switches.fail_opens) {
		card->switches.fail_opens--;
		return -EIO;
	}
	err = open_candev(dev);
	if (err)
		return err;
	err = request_irq(card->irq, card_interrupt, 0, dev->name, dev);
	if (err) {
		close_candev(dev);
		return err;
	}
	start(dev);
	return 0;
}

static int card_stop(struct net_device *dev)
{
	struct card *card = netdev_priv(dev);

	netif_stop_queue(dev);
	chip_stop(card);
	free_irq(card->irq, dev);
	card->can.state = CAN_STATE_STOPPED;
	close_candev(dev);
	return 0;
}

static const struct net_device_ops card_ops = {
	.ndo_open = card_open,
	.ndo_stop = card_stop,
	.ndo_start_xmit = card_xmit,
};

int card_apply_switches(struct net_device *dev)
{
	struct card *card = netdev_priv(dev);
	const struct switches *switches = &card->switches;

	if (switches->echo == ECHO_NONE)
		dev->flags &= ~IFF_ECHO;
	else
		dev->flags |= IFF_ECHO;

	if (switches->detached && netif_device_present(dev)) {
		netif_device_detach(dev);
		chip_stop(card);
	} else if (!switches->detached && !netif_device_present(dev)) {
		if (netif_running(dev))
			start(dev);
		netif_device_attach(dev);
	}
	wire_changed();

	if (!switches->always_fd || card->can.ctrlmode & CAN_CTRLMODE_FD)
		return 0;
	card->can.data_bittiming_const = &timing;
	return can_set_static_ctrlmode(dev, CAN_CTRLMODE_FD);
}

static int add_card(unsigned int number)
{
	struct net_device *dev = alloc_candev(sizeof(struct card), MAX_FIFO);
	struct card *card;

	if (!dev)
		return -ENOMEM;
	card = netdev_priv(dev);
	/* With an owner, the module could not be unloaded while a card is up. */
	card->irq = __irq_alloc_descs(-1, 1, 1, NUMA_NO_NODE, NULL, NULL);
	if (card->irq < 0) {
		free_candev(dev);
		return -ENOSPC;
	}
	irq_set_chip_and_handler(card->irq, &dummy_irq_chip, handle_simple_irq);
	irq_clear_status_flags(card->irq, IRQ_NOREQUEST);
	devs[number] = dev;

	spin_lock_init(&card->lock);
	card->switches.fifo = 8;
	card->switches.lose_id = ANY_ID;
	card->can.clock.freq = 8000000;
	card->can.bittiming_const = &timing;
	card->can.ctrlmode_supported = CAN_CTRLMODE_LISTENONLY |
				       CAN_CTRLMODE_ONE_SHOT;
	card->can.do_set_mode = card_set_mode;
	wire_plug(card);

	snprintf(dev->name, sizeof(dev->name), "card%u", number);
	dev->flags |= IFF_ECHO;
	dev->netdev_ops = &card_ops;
	dev->sysfs_groups[0] = &switches_group;
	return register_candev(dev);
}

static void remove_cards(void)
{
	unsigned int i;

	for (i = 0; i < MAX_CARDS && devs[i]; i++)
		if (devs[i]->reg_state == NETREG_REGISTERED)
			unregister_candev(devs[i]);
	wire_exit();
	for (i = 0; i < MAX_CARDS && devs[i]; i++) {
		irq_free_desc(((struct card *)netdev_priv(devs[i]))->irq);
		free_candev(devs[i]);
	}
}

static int __init testcard_init(void)
{
	unsigned int i;
	int err = 0;

	if (count > MAX_CARDS)
		return -EINVAL;
	wire_init();
	for (i = 0; i < count && !err; i++)
		err = add_card(i);
	if (err)
		remove_cards();
	return err;
}
module_init(testcard_init);

static void __exit testcard_exit(void)
{
	remove_cards();
}
module_exit(testcard_exit);

MODULE_DESCRIPTION("CAN cards on a timed bus, for the tests of cia309");
MODULE_LICENSE("GPL");
