// SPDX-License-Identifier: GPL-2.0-or-later
/* The steps of a proposal, and its check. */
#include <stdlib.h>

#include "base/ini.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "core/bits.h"
#include "plan/change.h"
#include "propose/proposal.h"

#define SLOWEST_USUAL_BITRATE 125000
#define SYNC_STEP_MS 20

/* What is wrong with its lines is logged only if it has errors: the daemon tells the rest. */
static struct plan *plan_text(const struct proposal *proposal, const char *name,
			      struct config *config, const struct buf *text)
{
	struct buf said = { 0 };

	config_init(config);
	/* The daemon may be given its interfaces by flags. */
	config->is_offline = true;
	config->replaces = proposal->saved;
	log_capture(&said);
	if (text->len &&
	    config_parse(config, proposal->request->config ?: name, text))
		config->errors++;
	config_complete(config);
	config->path = name;
	log_capture(NULL);
	if (config->errors)
		log_replay(&said, NULL);
	buf_free(&said);
	return plan_follow(config,
			   proposal->plan ? proposal->plan->outlines : NULL);
}

/* Only for the files that it names, so its mistakes do not matter. */
static struct config *read_saved(const char *path)
{
	struct config *config = must_alloc(sizeof(*config));
	struct buf unheard = { 0 };

	config_init(config);
	log_capture(&unheard);
	config_read(config, path);
	log_capture(NULL);
	buf_free(&unheard);
	return config;
}

static int read_present(struct proposal *proposal)
{
	const struct text_source source = {
		proposal->request->config, .remedy = "save the file as UTF-8"
	};
	const char *why = NULL, *draft = proposal->request->draft;
	struct buf bytes = { 0 };

	if (draft)
		proposal->saved = read_saved(source.path);
	if (source.path)
		why = read_file(draft ?: source.path, MAX_CONFIG_SIZE, &bytes) ?:
			      decode_text(&source, &bytes, &proposal->text);
	buf_free(&bytes);
	if (!strncmp(buf_text(&proposal->text), UTF8_MARK, strlen(UTF8_MARK)))
		buf_consume(&proposal->text, strlen(UTF8_MARK));
	if (source.path && !draft && !why && !proposal->text.len)
		why = "the file is empty; a shell empties the file that the output goes to, so send that to another";
	proposal->plan = plan_text(proposal, source.path, &proposal->config,
				   &proposal->text);
	if (why)
		return log_error("%s: %s", source.path, why);
	return proposal->plan->errors ? plan_report(proposal->plan) : 0;
}

static int draft_all(struct proposal *proposal)
{
	struct bus **bus;
	int answers;

	do {
		buf_for_each(bus, &proposal->buses)
			draft_sections(*bus);
		answers = survey_ask(proposal);
	} while (answers > 0);
	buf_for_each(bus, &proposal->buses)
		choose_addresses(*bus);
	return answers;
}

static struct device *device_at(struct proposal *proposal, unsigned int number)
{
	struct device *dev;
	struct bus **bus;

	buf_for_each(bus, &proposal->buses)
		for_each_device(dev, *bus)
			if (!dev->refusal.len && number >= dev->first_line &&
			    number <= dev->last_line)
				return dev;
	return NULL;
}

/* An input that no PDO can carry is polled. Returns false if the line is not one of the proposal's own. */
static bool give_way_to(struct proposal *proposal,
			const struct finding *finding)
{
	struct device *dev = device_at(proposal, finding->line);
	const char *cause = buf_text(&finding->text) + finding->cause;
	struct line *line;

	if (!dev)
		return false;
	buf_for_each(line, &dev->lines) {
		if (line->number != finding->line)
			continue;
		if (line->registers && !line->is_output && !line->is_polled) {
			buf_add_text(&line->text, " poll 1s");
			line->is_polled = true;
		} else {
			buf_add_printable(&line->refusal, cause, strlen(cause));
			line->is_comment = true;
		}
		return true;
	}
	buf_add_printable(&dev->refusal, cause, strlen(cause));
	return true;
}

/* So that the PDOs take half of the bus at most. Returns whether that is news. */
static bool give_sync(struct bus *bus, const struct network_plan *plan)
{
	u64 bits = (plan->pdos[0].len + plan->pdos[1].len) /
		   sizeof(struct cia309_pdo_config) * CO_FULL_FRAME_BITS;
	bool is_needed = false;
	struct device *dev;
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		is_needed |= plan->nodes[node] && plan->nodes[node]->needs_sync;
	if (!is_needed || !bus->is_empty || bus->sync_ms)
		return false;
	for_each_device(dev, bus)
		yield_sync(dev);
	bus->sync_ms = (2 * 1000 * bits /
				(bus->bitrate ?: SLOWEST_USUAL_BITRATE) /
				SYNC_STEP_MS +
			1) *
		       SYNC_STEP_MS;
	return true;
}

/* Returns whether it has changed the proposal. */
static bool amend(struct proposal *proposal, const struct plan *plan)
{
	const struct finding *finding;
	unsigned int last = 0;
	struct bus **bus;

	list_for_each_entry(finding, &plan->findings, node)
		if (finding->is_error && finding->line != last &&
		    give_way_to(proposal, finding))
			last = finding->line;
	if (last || plan->errors)
		return last;
	buf_for_each(bus, &proposal->buses)
		last |= give_sync(*bus, &plan->networks[(*bus)->number - 1]);
	return last;
}

static void warn_of_changes(const struct bus *bus, const struct plan *plan)
{
	const struct outline *old =
		&bus->proposal->plan->outlines[bus->number - 1];
	const struct device *dev;

	for_each_device(dev, bus)
		if (dev->present && *old->interface &&
		    node_is_changed(old, &plan->outlines[bus->number - 1],
				    dev->node))
			log_warning(
				"node %u.%u: its boot changes, so a reload stops it and boots it anew",
				bus->number, dev->node);
}

static int approve(struct proposal *proposal, const struct plan *plan)
{
	const struct finding *finding;
	struct buf moved = { 0 };
	struct bus **bus;
	int err;

	if (plan->errors) {
		plan_report(plan);
		return log_error(
			"the new devices do not go with the present configuration");
	}
	list_for_each_entry(finding, &plan->findings, node) {
		const struct device *dev = device_at(proposal, finding->line);

		if (dev)
			log_warning("node %u.%u: %s", dev->bus->number,
				    dev->node, buf_text(&finding->text));
	}
	buf_for_each(bus, &proposal->buses)
		warn_of_changes(*bus, plan);
	plan_compare_layouts(proposal->plan, plan, &moved);
	err = moved.len ?
		      log_error("a present register would change: %.*s",
				(int)strcspn(moved.data, "\n"), moved.data) :
		      0;
	buf_free(&moved);
	return err;
}

static int check(struct proposal *proposal, struct buf *text)
{
	struct config *config = must_alloc(sizeof(*config));
	bool is_amended;
	int err = 0;

	do {
		struct plan *plan;

		write_proposal(proposal, text);
		plan = plan_text(proposal, "proposal", config, text);
		is_amended = amend(proposal, plan);
		if (!is_amended)
			err = approve(proposal, plan);
		plan_free(plan);
		config_free(config);
	} while (is_amended);
	free(config);
	return err ?: text->failed ? log_error("out of memory") : 0;
}

static const char *absence_of(const struct device *dev)
{
	if (dev->presence == FELL_SILENT)
		return "it has stopped answering, and is left out; check it, and try again";
	if (dev->presence == ANSWERS || dev->node == dev->bus->node_id)
		return NULL;
	if (!strcmp(survey_state(dev), "stopped"))
		return "it is stopped, and so does not answer; make it pre-operational, and try again";
	return dev->present ? "it does not answer; its section is kept" : NULL;
}

static void tell_of(const struct device *dev)
{
	const char *why = absence_of(dev);
	const struct line *line;

	if (why || dev->refusal.len)
		log_warning("node %u.%u: %s%s", dev->bus->number, dev->node,
			    why ? "" : "left out: ", why ?: dev->refusal.data);
	buf_for_each(line, &dev->lines)
		if (line->is_notice || line->refusal.len)
			log_warning("node %u.%u: %s%s%s", dev->bus->number,
				    dev->node, line->text.data,
				    line->is_notice ? "" : ": left out: ",
				    buf_text(&line->refusal));
}

static void tell(const struct bus *bus)
{
	const struct device *dev;
	bool has_any = false;

	for_each_device(dev, bus) {
		tell_of(dev);
		has_any |= dev->presence != UNHEARD;
	}
	if (!has_any)
		log_warning(
			"network %u: no device answers: check the cable, the bit rate, and that each has a node-ID",
			bus->number);
}

static void proposal_free(struct proposal *proposal)
{
	struct device *dev;
	struct bus **bus;

	buf_for_each(bus, &proposal->buses) {
		for_each_device(dev, *bus) {
			lines_free(dev);
			objects_free(&dev->answers);
			objects_free(&dev->asked);
			buf_free(&dev->questions);
			buf_free(&dev->refusal);
		}
		objects_free(&(*bus)->senders);
		free(*bus);
	}
	buf_free(&proposal->buses);
	library_free(proposal);
	plan_free(proposal->plan);
	config_free(&proposal->config);
	if (proposal->saved)
		config_free(proposal->saved);
	free(proposal->saved);
	buf_free(&proposal->text);
	free(proposal);
}

int propose(const struct propose_request *request, struct buf *text)
{
	struct proposal *proposal = must_alloc(sizeof(*proposal));
	struct bus **bus;
	int err = 0;

	proposal->request = request;
	if (read_present(proposal) ||
	    (request->library && library_read(proposal)))
		err = -EINVAL;
	else if (survey_find_devices(proposal) || draft_all(proposal))
		err = -EIO;
	show_progress(proposal, NULL, 0);
	if (!err && check(proposal, text))
		err = -EINVAL;
	buf_for_each(bus, &proposal->buses)
		if (!err)
			tell(*bus);
	proposal_free(proposal);
	return err;
}
