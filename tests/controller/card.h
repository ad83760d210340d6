/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * CAN cards for the tests, on one bus with real bit timing. wire.c is the
 * hardware, driver.c its driver, and switches.c what a test can change.
 */
#ifndef TESTCARD_CARD_H
#define TESTCARD_CARD_H

#include <linux/can/dev.h>
#include <linux/kfifo.h>

#define MAX_CARDS 8
#define MAX_FIFO 256
#define ANY_ID 0xffffffff

enum cable {
	CABLE_GOOD,
	CABLE_OPEN, /* nothing is heard, and nobody acknowledges */
	CABLE_SHORTED, /* every attempt to send is a bit error */
};

enum echo {
	ECHO_WHEN_SENT,
	ECHO_WHEN_TAKEN, /* as peak_usb, when the USB write is done */
	ECHO_NONE, /* as slcan: no IFF_ECHO, so the stack echoes on queueing */
};

/**
 * struct switches - the files in /sys/class/net/cardN/switches
 * @fifo: how many frames the card holds, which leave in their order
 * @crowd: they leave by priority instead, as if each were a device's own
 * @cable: an enum cable
 * @echo: an enum echo
 * @lose_echoes: this many more echoes get lost
 * @lose_id: but only of this identifier, unless it is ANY_ID
 * @irq_delay_us: from an event to its interrupt
 * @rx_first: in one interrupt, what was received comes before the echoes
 * @keeps_carrier: as gs_usb: bus-off comes and goes by error frames alone
 * @fail_opens: this many more attempts to bring it up fail
 * @detached: as in suspend
 * @always_fd: CAN FD is a static mode; set it while the card is down
 */
struct switches {
	u32 fifo, crowd, cable;
	u32 echo, lose_echoes, lose_id;
	u32 irq_delay_us, rx_first;
	u32 keeps_carrier, fail_opens, detached, always_fd;
};

/* A frame that is to be sent from @time on, or that ended at @time. */
struct message {
	struct can_frame frame;
	ktime_t time;
	u16 slot; /* of its echo */
};

enum report_kind {
	REPORT_RECEIVED,
	REPORT_SENT,
	REPORT_DROPPED,
	REPORT_STATE,
};

struct report {
	enum report_kind kind;
	enum can_state state;
	struct message message;
};

/**
 * struct chip - one controller; all of it is under the wire's lock
 * @bit_ns: its bit time; 0 while it is off
 * @mode: CAN_CTRLMODE_* bits
 * @errors: its transmit error counter
 * @queue: what it has to send, oldest first
 * @queued: how many
 * @reports: for its driver
 * @overrun: some of them did not fit
 * @interrupt: raises the card's interrupt
 */
struct chip {
	u32 bit_ns, mode, errors;
	struct message queue[MAX_FIFO];
	unsigned int queued;
	DECLARE_KFIFO(reports, struct report, 1024);
	bool overrun;
	struct hrtimer interrupt;
};

struct card {
	struct can_priv can; /* must be first */
	struct switches switches;
	struct chip chip;
	int irq;

	spinlock_t
		lock; /* the driver's, for the slots and the netdev's queue */
	DECLARE_BITMAP(slots, MAX_FIFO);
};

/* wire.c */
void wire_init(void);
void wire_exit(void);
void wire_plug(struct card *card);
/* A switch has changed. */
void wire_changed(void);
/* Either leaves the chip empty and without errors. */
void chip_start(struct card *card);
void chip_stop(struct card *card);
void chip_send(struct card *card, const struct can_frame *frame, u16 slot);
bool chip_report(struct card *card, struct report *report, bool receptions);
bool chip_overran(struct card *card);

/* switches.c */
extern const struct attribute_group switches_group;

/* driver.c; under the RTNL */
int card_apply_switches(struct net_device *dev);

#endif
