// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The bus and its controllers (ISO 11898-1), run by a hard timer.
 *
 * Times are those of an ideal wire, so a late timer delays the news of a frame,
 * and not the frames after it.
 */
#include <linux/interrupt.h>
#include <linux/irq.h>

#include "card.h"

/* After the CRC: its delimiter, the acknowledgement, and the end of the frame. */
#define TAIL_BITS 10
#define GAP_BITS 3
#define ERROR_BITS 14
#define ERRORS_WARNING 96
#define ERRORS_PASSIVE 128
#define ERRORS_BUS_OFF 256

static DEFINE_RAW_SPINLOCK(lock);
static struct card *cards[MAX_CARDS + 1];
static struct hrtimer timer;

/* Whose frame is on the wire, and when that or the gap after it ends. */
static struct card *sender;
static unsigned int sending;
static ktime_t until;

#define for_each_card(each) for ((each) = cards; *(each); (each)++)

struct bits {
	unsigned int count, run;
	bool last;
	u16 crc;
};

static void put_bits(struct bits *bits, u32 value, unsigned int count)
{
	while (count--) {
		bool bit = value >> count & 1;

		bits->crc = bits->crc << 1 ^
			    (bit != (bits->crc >> 14 & 1) ? 0x4599 : 0);
		bits->run = bit == bits->last ? bits->run + 1 : 1;
		bits->last = bit;
		bits->count++;
		if (bits->run == 5) {
			bits->run = 1;
			bits->last = !bit;
			bits->count++;
		}
	}
}

/* The bits after the start of a frame, from the top. The lowest wins the bus. */
static u32 arbitration_of(const struct can_frame *frame)
{
	u32 remote = !!(frame->can_id & CAN_RTR_FLAG);
	u32 id = frame->can_id & CAN_EFF_MASK;

	if (frame->can_id & CAN_EFF_FLAG)
		return id >> 18 << 21 | 3 << 19 | (id & 0x3ffff) << 1 | remote;
	return id << 21 | remote << 20;
}

static unsigned int length_of(const struct can_frame *frame)
{
	struct bits bits = {};
	unsigned int i;

	put_bits(&bits, 0, 1);
	if (frame->can_id & CAN_EFF_FLAG)
		put_bits(&bits, arbitration_of(frame), 32);
	else
		put_bits(&bits, arbitration_of(frame) >> 20, 12);
	put_bits(&bits, frame->len, 6);
	for (i = 0; i < frame->len && !(frame->can_id & CAN_RTR_FLAG); i++)
		put_bits(&bits, frame->data[i], 8);
	put_bits(&bits, bits.crc, 15);
	return bits.count + TAIL_BITS;
}

static enum hrtimer_restart interrupt(struct hrtimer *expired)
{
	generic_handle_irq(
		container_of(expired, struct card, chip.interrupt)->irq);
	return HRTIMER_NORESTART;
}

static void tell(struct card *card, struct report report)
{
	struct chip *chip = &card->chip;

	if (!kfifo_put(&chip->reports, report))
		chip->overrun = true;
	if (!hrtimer_is_queued(&chip->interrupt))
		hrtimer_start(&chip->interrupt,
			      ktime_add_us(until, card->switches.irq_delay_us),
			      HRTIMER_MODE_ABS_HARD);
}

static enum can_state state_of(const struct chip *chip)
{
	if (chip->errors >= ERRORS_BUS_OFF)
		return CAN_STATE_BUS_OFF;
	if (chip->errors >= ERRORS_PASSIVE)
		return CAN_STATE_ERROR_PASSIVE;
	if (chip->errors >= ERRORS_WARNING)
		return CAN_STATE_ERROR_WARNING;
	return CAN_STATE_ERROR_ACTIVE;
}

static void set_errors(struct card *card, u32 errors)
{
	enum can_state before = state_of(&card->chip);

	card->chip.errors = errors;
	if (state_of(&card->chip) != before)
		tell(card,
		     (struct report){ REPORT_STATE, state_of(&card->chip) });
}

static bool is_on_the_bus(const struct card *card)
{
	return card->chip.bit_ns && card->chip.errors < ERRORS_BUS_OFF;
}

static bool hears(const struct card *card, const struct card *from)
{
	return card != from && is_on_the_bus(card) &&
	       card->chip.bit_ns == from->chip.bit_ns &&
	       card->switches.cable == CABLE_GOOD &&
	       from->switches.cable == CABLE_GOOD;
}

static bool is_acknowledged(const struct card *from)
{
	struct card **card;

	for_each_card(card)
		if (hears(*card, from) &&
		    !((*card)->chip.mode & CAN_CTRLMODE_LISTENONLY))
			return true;
	return false;
}

/*
 * A passive controller counts no more missing acknowledgements. It would try for
 * ever with nobody to see it, so here it waits for a change.
 */
static bool wants_the_bus(const struct card *card)
{
	return is_on_the_bus(card) && card->chip.queued &&
	       (card->chip.errors < ERRORS_PASSIVE ||
		card->switches.cable == CABLE_SHORTED || is_acknowledged(card));
}

static void retire(struct card *card, unsigned int i, enum report_kind kind)
{
	struct chip *chip = &card->chip;
	struct report report = { kind, .message = chip->queue[i] };

	report.message.time = until;
	tell(card, report);
	memmove(&chip->queue[i], &chip->queue[i + 1],
		(--chip->queued - i) * sizeof(*chip->queue));
}

static void end_frame(void)
{
	struct report report = { REPORT_RECEIVED };
	struct chip *chip = &sender->chip;
	unsigned int pause = GAP_BITS;
	struct card **card;

	if (is_acknowledged(sender)) {
		report.message.frame = chip->queue[sending].frame;
		report.message.time = until;
		retire(sender, sending, REPORT_SENT);
		set_errors(sender, chip->errors - !!chip->errors);
		for_each_card(card)
			if (hears(*card, sender))
				tell(*card, report);
	} else {
		if (chip->mode & CAN_CTRLMODE_ONE_SHOT)
			retire(sender, sending, REPORT_DROPPED);
		if (chip->errors < ERRORS_PASSIVE ||
		    sender->switches.cable == CABLE_SHORTED)
			set_errors(sender, chip->errors + 8);
		pause += ERROR_BITS;
	}
	until += pause * chip->bit_ns;
	sender = NULL;
}

/* Which of its frames a card puts forward at @start. */
static unsigned int offer_of(const struct card *card, ktime_t start)
{
	const struct message *queue = card->chip.queue;
	unsigned int i, best = 0;

	for (i = 1; card->switches.crowd && i < card->chip.queued; i++)
		if (queue[i].time <= start &&
		    arbitration_of(&queue[i].frame) <
			    arbitration_of(&queue[best].frame))
			best = i;
	return best;
}

static ktime_t next_start(void)
{
	ktime_t start = KTIME_MAX;
	struct card **card;

	for_each_card(card)
		if (wants_the_bus(*card))
			start = min(start, (*card)->chip.queue[0].time);
	return max(start, until);
}

static bool competes(const struct card *card, ktime_t start)
{
	return wants_the_bus(card) && card->chip.queue[0].time <= start;
}

static void arbitrate(ktime_t start)
{
	const struct can_frame *best = NULL;
	struct card **card;

	for_each_card(card) {
		unsigned int offer = offer_of(*card, start);
		const struct can_frame *frame =
			&(*card)->chip.queue[offer].frame;

		if (competes(*card, start) &&
		    (!best || arbitration_of(frame) < arbitration_of(best))) {
			best = frame;
			sender = *card;
			sending = offer;
		}
	}
	until = start + (u64)length_of(best) * sender->chip.bit_ns;

	for_each_card(card)
		if (*card != sender && competes(*card, start) &&
		    (*card)->chip.mode & CAN_CTRLMODE_ONE_SHOT)
			retire(*card, offer_of(*card, start), REPORT_DROPPED);
}

static void run(void)
{
	ktime_t next, now = ktime_get();

	while ((next = sender ? until : next_start()) <= now) {
		if (sender)
			end_frame();
		else
			arbitrate(next);
	}
	if (next != KTIME_MAX)
		hrtimer_start(&timer, next, HRTIMER_MODE_ABS_HARD);
}

static enum hrtimer_restart timer_expired(struct hrtimer *expired)
{
	raw_spin_lock(&lock);
	run();
	raw_spin_unlock(&lock);
	return HRTIMER_NORESTART;
}

/* What has waited for this change starts now, and not when it was queued. */
static void run_anew(void)
{
	if (!sender)
		until = max(until, ktime_get());
	run();
}

void wire_changed(void)
{
	struct card **card;

	raw_spin_lock_irq(&lock);
	for_each_card(card)
		if ((*card)->switches.keeps_carrier &&
		    (*card)->switches.cable == CABLE_GOOD &&
		    (*card)->chip.errors >= ERRORS_BUS_OFF)
			set_errors(*card, 0);
	run_anew();
	raw_spin_unlock_irq(&lock);
}

static void reset(struct card *card, u32 bit_ns)
{
	struct chip *chip = &card->chip;

	raw_spin_lock_irq(&lock);
	if (sender == card)
		sender = NULL;
	chip->bit_ns = bit_ns;
	chip->mode = card->can.ctrlmode;
	chip->errors = 0;
	chip->queued = 0;
	kfifo_reset(&chip->reports);
	run_anew();
	raw_spin_unlock_irq(&lock);
}

void chip_start(struct card *card)
{
	reset(card, NSEC_PER_SEC / card->can.bittiming.bitrate);
}

void chip_stop(struct card *card)
{
	reset(card, 0);
	hrtimer_cancel(&card->chip.interrupt);
}

void chip_send(struct card *card, const struct can_frame *frame, u16 slot)
{
	ktime_t time = ktime_get();
	struct chip *chip = &card->chip;
	unsigned long flags;

	raw_spin_lock_irqsave(&lock, flags);
	if (chip->bit_ns && chip->queued < MAX_FIFO)
		chip->queue[chip->queued++] = (struct message){ *frame, time,
								slot };
	if (!sender)
		run();
	raw_spin_unlock_irqrestore(&lock, flags);
}

static bool take_reception(struct chip *chip, struct report *report)
{
	unsigned int count = kfifo_len(&chip->reports);
	struct report each;
	bool found = false;

	while (count-- && kfifo_get(&chip->reports, &each)) {
		if (!found && each.kind == REPORT_RECEIVED) {
			*report = each;
			found = true;
		} else {
			kfifo_put(&chip->reports, each);
		}
	}
	return found;
}

/* Takes the oldest report; with @receptions, those go first. */
bool chip_report(struct card *card, struct report *report, bool receptions)
{
	unsigned long flags;
	bool found;

	raw_spin_lock_irqsave(&lock, flags);
	found = (receptions && take_reception(&card->chip, report)) ||
		kfifo_get(&card->chip.reports, report);
	raw_spin_unlock_irqrestore(&lock, flags);
	return found;
}

bool chip_overran(struct card *card)
{
	unsigned long flags;
	bool overrun;

	raw_spin_lock_irqsave(&lock, flags);
	overrun = card->chip.overrun;
	card->chip.overrun = false;
	raw_spin_unlock_irqrestore(&lock, flags);
	return overrun;
}

void wire_plug(struct card *card)
{
	struct card **place = cards;

	INIT_KFIFO(card->chip.reports);
	hrtimer_setup(&card->chip.interrupt, interrupt, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_HARD);
	raw_spin_lock_irq(&lock);
	while (*place)
		place++;
	*place = card;
	raw_spin_unlock_irq(&lock);
}

void wire_init(void)
{
	hrtimer_setup(&timer, timer_expired, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_HARD);
}

/* Every chip has been stopped. */
void wire_exit(void)
{
	hrtimer_cancel(&timer);
}
