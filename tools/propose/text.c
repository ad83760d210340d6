// SPDX-License-Identifier: GPL-2.0-or-later
/* The proposal as a file. The present one is kept line by line. */
#include "base/encoding.h"
#include "propose/proposal.h"

static const char preamble[] =
	"; Proposed by cia309ctl from the devices on the bus: see cia309.conf(5).\n"
	"; \"cia309ctl map --config FILE\" lists the registers. You can add to a value's line:\n"
	";\n"
	";\tscale 0.001 unit mm\tfor a REAL in your own unit\n"
	";\tbit 0 as Lamp\t\tfor a coil or a discrete input\n";

static const char postamble[] =
	"\n"
	"; Only this machine gets in, until you name the PLC.\n"
	";[modbus]\n"
	";listen = tcp:0.0.0.0:502\n"
	";allow = 192.0.2.10 rw\n";

/* @line is the number of the one that is being written. */
struct page {
	struct buf *text;
	const char *line_end;
	unsigned int line;
};

static __printf(2, 3) void put(struct page *page, const char *format, ...)
{
	struct buf text = { 0 };
	const char *at, *end;
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	for (at = buf_text(&text); (end = strchr(at, '\n')); at = end + 1) {
		buf_add(page->text, at, end - at);
		buf_add_text(page->text, page->line_end);
		page->line++;
	}
	buf_add_text(page->text, at);
	page->text->failed |= text.failed;
	buf_free(&text);
}

static void put_line(struct page *page, struct line *line, bool is_refused)
{
	if (line->refusal.len)
		put(page, "; Left out: %s\n", line->refusal.data);
	line->number = page->line;
	put(page, "%s%s", line->is_comment || is_refused ? "; " : "",
	    buf_text(&line->text));
	if (line->address)
		put(page, " at %u", line->address);
	put(page, "\n");
}

static void put_lines(struct page *page, struct device *dev)
{
	bool is_refused = dev->refusal.len, has_base[2] = { 0 };
	struct line *line;

	if (is_refused)
		put(page, "; Left out: %s\n", dev->refusal.data);
	dev->first_line = page->line;
	if (!dev->present)
		put(page, "%s[node %u.%u]\n", is_refused ? "; " : "",
		    dev->bus->number, dev->node);
	buf_for_each(line, &dev->lines)
		put_line(page, line, is_refused);
	buf_for_each(line, &dev->lines) {
		if (dev->present || !line->registers ||
		    has_base[line->is_output])
			continue;
		has_base[line->is_output] = true;
		put(page, "%s%s_base = %u\n", is_refused ? "; " : "",
		    line->is_output ? "output" : "input",
		    dev->bases[line->is_output]);
	}
	dev->last_line = page->line - 1;
}

static void put_network(struct page *page, const struct bus *bus)
{
	put(page, "\n[network %u]\ninterface = %s\n", bus->number,
	    bus->interface);
	if (bus->bitrate)
		put(page,
		    bus->bitrate % 1000 ? "bitrate = %u\n" : "bitrate = %uk\n",
		    bus->bitrate % 1000 ? bus->bitrate : bus->bitrate / 1000);
	if (bus->node_id != CIA309_MAX_NODE)
		put(page, "node_id = %u\n", bus->node_id);
	if (bus->sync_ms)
		put(page, "; Some PDOs wait for a SYNC.\nsync_period = %ums\n",
		    bus->sync_ms);
}

/* The device with new modules whose section has its list in line @number, or ends there. */
static struct device *grown_at(struct proposal *proposal, unsigned int number,
			       bool is_end)
{
	struct device *dev;
	struct bus **bus;

	buf_for_each(bus, &proposal->buses)
		for_each_device(dev, *bus)
			if (dev->present && dev->eds && !dev->refusal.len &&
			    number == (is_end ? node_last_line(dev->present) :
						node_line(dev->present,
							  "modules")))
				return dev;
	return NULL;
}

static void put_present(struct proposal *proposal, struct page *page)
{
	const char *at = buf_text(&proposal->text), *end;
	unsigned int number = 1;

	for (; *at; at = end) {
		struct device *dev = grown_at(proposal, number, true);
		unsigned int before = number;

		if (grown_at(proposal, number, false))
			put(page, "; Before: ");
		end = at + strcspn(at, "\r\n");
		end += skip_line_end(end, &number);
		buf_add(page->text, at, end - at);
		page->line += number - before;
		if (!strchr("\r\n", end[-1]))
			put(page, "\n");
		if (dev)
			put_lines(page, dev);
	}
}

void write_proposal(struct proposal *proposal, struct buf *text)
{
	bool has_crlf = strstr(buf_text(&proposal->text), "\r\n");
	struct page page = { text, has_crlf ? "\r\n" : "\n", 1 };
	struct device *dev;
	struct bus **bus;

	buf_truncate(text, 0);
	put(&page, "%s", proposal->text.len ? "" : preamble);
	put_present(proposal, &page);
	buf_for_each(bus, &proposal->buses) {
		if ((*bus)->is_new)
			put_network(&page, *bus);
		for_each_device(dev, *bus) {
			/* It would be added again at each run. */
			bool is_noise = dev->refusal.len && proposal->text.len;

			if (dev->present || !dev->lines.len || is_noise)
				continue;
			put(&page, "\n");
			put_lines(&page, dev);
		}
	}
	put(&page, "%s", proposal->text.len ? "" : postamble);
}
