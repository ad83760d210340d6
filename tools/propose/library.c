// SPDX-License-Identifier: GPL-2.0-or-later
/* The folder of device files: which of them describes a device, and with which modules. */
#include <fts.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "propose/proposal.h"

#define MAX_RIVALS 8
#define major_of(revision) ((revision) >> 16)

enum {
	VENDOR = 1,
	PRODUCT,
	REVISION,
	PARTS
};

/* A file says twice whose it is, and not always the same: in 1018h, and in its head. */
struct library_file {
	char *path;
	u32 identity[PARTS], head[PARTS];
	u16 profile;
	bool is_configured; /* it is a DCF or an XDC */
};

/* How a file's revision goes with a device's. A later minor one can do all that an earlier can. */
enum fit {
	FIT_NONE,
	FIT_OTHER,
	FIT_UNSTATED,
	FIT_EARLIER,
	FIT_EXACT,
};

static bool has_suffix(const char *name, const char *suffix)
{
	return !strcasecmp(strrchr(name, '.') ?: "", suffix);
}

static bool is_configured(const char *name)
{
	return has_suffix(name, ".dcf") || has_suffix(name, ".xdc");
}

/* Its local defects are for the daemon to tell, if the file is chosen. */
static const char *read_quietly(struct eds *eds, const char *path,
				struct eds_choice choice)
{
	struct buf unheard = { 0 };
	const char *why;

	log_capture(&unheard);
	why = eds_read_as(eds, path, choice);
	log_capture(NULL);
	buf_free(&unheard);
	return why;
}

static bool can_be_named(const char *path)
{
	struct buf printable = { 0 };
	bool is_plain;

	buf_add_printable(&printable, path, strlen(path));
	is_plain = printable.len == strlen(path) && !strchr(path, '"');
	buf_free(&printable);
	return is_plain;
}

static void add_file(struct proposal *proposal, const char *path)
{
	const struct eds_choice choice = {
		.encoding = proposal->request->encoding
	};
	struct library_file file = { .is_configured = is_configured(path) };
	struct eds eds = { 0 };
	const char *why =
		can_be_named(path) ?
			read_quietly(&eds, path, choice) :
			"a configuration cannot name it: rename it, with no quote or odd byte";
	unsigned int part;

	if (why) {
		log_warning("%s is left out: %s", path, why);
		return;
	}
	for (part = VENDOR; part < PARTS; part++) {
		file.head[part] = eds.identity[part];
		file.identity[part] =
			eds_number(eds_find(&eds, INDEX_IDENTITY, part), 1) ?:
				eds.identity[part];
	}
	file.profile = eds_number(eds_find(&eds, INDEX_DEVICE_TYPE, 0), 1);
	file.path = must_copy(path);
	buf_add(&proposal->files, &file, sizeof(file));
	eds_free(&eds);
	show_progress(proposal, "files read",
		      proposal->files.len / sizeof(file));
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
	return strcmp((*a)->fts_name, (*b)->fts_name);
}

static void walk(struct proposal *proposal, FTS *tree)
{
	FTSENT *item;

	while ((item = fts_read(tree))) {
		if (item->fts_level && item->fts_name[0] == '.')
			fts_set(tree, item, FTS_SKIP);
		else if (item->fts_info == FTS_DNR ||
			 item->fts_info == FTS_ERR || item->fts_info == FTS_NS)
			log_warning("%s is left out: %s", item->fts_path,
				    strerror(item->fts_errno));
		else if (item->fts_info == FTS_F &&
			 (has_suffix(item->fts_name, ".eds") ||
			  has_suffix(item->fts_name, ".xdd") ||
			  is_configured(item->fts_name)))
			add_file(proposal, item->fts_path);
	}
}

/* The paths are absolute, for nobody knows where the proposal will be saved. */
int library_read(struct proposal *proposal)
{
	const char *folder = proposal->request->library;
	char *roots[] = { realpath(folder, NULL), NULL };
	struct stat facts;
	FTS *tree = NULL;

	if (roots[0] && !stat(roots[0], &facts)) {
		errno = ENOTDIR;
		if (S_ISDIR(facts.st_mode))
			tree = fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR,
					by_name);
	}
	if (!tree)
		log_error("%s: %m", folder);
	free(roots[0]);
	if (!tree)
		return -1;
	walk(proposal, tree);
	fts_close(tree);
	if (!proposal->files.len)
		log_warning(
			"%s has no EDS, XDD, DCF or XDC file that can be read",
			folder);
	return 0;
}

void library_free(struct proposal *proposal)
{
	struct library_file *file;
	struct eds **eds;

	buf_for_each(file, &proposal->files)
		free(file->path);
	buf_free(&proposal->files);
	buf_for_each(eds, &proposal->sheets) {
		eds_free(*eds);
		free(*eds);
	}
	buf_free(&proposal->sheets);
}

static bool is_product(struct device *dev, const u32 *identity)
{
	return (identity[VENDOR] || identity[PRODUCT]) &&
	       identity[VENDOR] == identity_of(dev, VENDOR) &&
	       identity[PRODUCT] == identity_of(dev, PRODUCT);
}

static enum fit fit_of(struct device *dev, const struct library_file *file)
{
	u32 has = identity_of(dev, REVISION), says = file->identity[REVISION];
	u16 profile = device_number(dev, INDEX_DEVICE_TYPE, 0, sizeof(u16));

	if ((!is_product(dev, file->identity) &&
	     !is_product(dev, file->head)) ||
	    (profile && file->profile && profile != file->profile))
		return FIT_NONE;
	if (has == says)
		return FIT_EXACT;
	if (!has || !says || says == UINT32_MAX)
		return FIT_UNSTATED;
	return major_of(has) == major_of(says) && says < has ? FIT_EARLIER :
							       FIT_OTHER;
}

/* 0 if it is not the device's. Of the earlier revisions the latest is the best. */
static u64 score_of(struct device *dev, const struct library_file *file)
{
	enum fit fit = fit_of(dev, file);
	u64 revision = fit == FIT_EARLIER ? file->identity[REVISION] : 0;

	return fit ? ((u64)fit << 32 | revision) << 1 | !file->is_configured :
		     0;
}

static const struct library_file *find_file(struct device *dev)
{
	const struct library_file *file, *best = NULL;
	unsigned int rivals = 0;
	u64 most = 0;

	buf_for_each(file, &dev->bus->proposal->files) {
		if (score_of(dev, file) > most) {
			most = score_of(dev, file);
			best = file;
		}
	}
	if (!best)
		return NULL;
	buf_for_each(file, &dev->bus->proposal->files)
		if (file != best && score_of(dev, file) == most &&
		    rivals++ < MAX_RIVALS)
			add_notice(
				dev,
				"Its file is ambiguous: %s fits as well as %s.",
				file->path, best->path);
	if (fit_of(dev, best) == FIT_OTHER)
		add_notice(
			dev,
			"%s is for revision 0x%08X, and the device has 0x%08X: ask its maker for the right file.",
			best->path, best->identity[REVISION],
			identity_of(dev, REVISION));
	return best;
}

/* Devices share them, and so do the drafts of one device. */
static const struct eds *load(struct device *dev, const char *path,
			      const char *encoding)
{
	const struct eds_choice choice = {
		encoding && *encoding ? encoding : NULL,
		dev->modules.len ? dev->modules.data : NULL
	};
	struct buf *sheets = &dev->bus->proposal->sheets;
	struct eds **known, *eds;
	const char *why;

	buf_for_each(known, sheets)
		if (!strcmp((*known)->path, path) &&
		    !strcmp((*known)->modules, buf_text(&dev->modules)))
			return *known;
	eds = must_alloc(sizeof(*eds));
	why = read_quietly(eds, path, choice);
	if (why) {
		add_notice(dev, "%s cannot be used: %s.", path, why);
		free(eds);
		return NULL;
	}
	buf_add(sheets, &eds, sizeof(eds));
	return eds;
}

static u32 code_in(struct device *dev, u8 slot)
{
	return device_number(dev, INDEX_MODULES, slot, sizeof(u32));
}

static bool add_module(struct device *dev, const struct eds *eds, u8 slot)
{
	const struct eds_module *type, *found = NULL;
	unsigned int count = 0;

	buf_for_each(type, &eds->module_types) {
		if (!device_has(dev, INDEX_MODULES, slot) ||
		    (type->code ^ code_in(dev, slot)) & type->mask)
			continue;
		found = found ?: type;
		count += type == found || type->number != found->number;
	}
	if (!found) {
		add_notice(
			dev,
			"Slot %u has a module with the code 0x%X, which %s does not know.",
			slot, code_in(dev, slot), eds->path);
		return false;
	}
	if (count > 1)
		add_notice(
			dev,
			"Slot %u is ambiguous: %u modules have its code, and %s is the first.",
			slot, count, found->name);
	else
		add_comment(dev, "Slot %u: %s", slot, found->name);
	buf_printf(&dev->modules, "%s%u", dev->modules.len ? " " : "",
		   found->number);
	return true;
}

/* 0 until all its codes are known. */
static unsigned int count_slots(struct device *dev)
{
	unsigned int slot,
		count = device_number(dev, INDEX_MODULES, 0, sizeof(u8));

	for (slot = 1; slot <= count; slot++)
		device_has(dev, INDEX_MODULES, slot);
	return dev->questions.len ? 0 : count;
}

/* @eds has those before slot @first. */
static const struct eds *fit_modules(struct device *dev, const struct eds *eds,
				     unsigned int first)
{
	unsigned int slot, count = count_slots(dev);
	bool are_known = true;

	for (slot = first; slot <= count; slot++)
		are_known &= add_module(dev, eds, slot);
	return are_known && !dev->questions.len ?
		       load(dev, eds->path, eds->encoding) :
		       NULL;
}

/* From the configuration's folder if it is in there, so that the two can be moved together. */
static const char *shortened(const struct propose_request *request,
			     const char *path)
{
	char *real = request->config ? realpath(request->config, NULL) : NULL;
	size_t len = real ? strrchr(real, '/') + 1 - real : 0;
	bool is_inside = len > 1 && !strncmp(real, path, len);

	free(real);
	return is_inside ? path + len : path;
}

void library_choose(struct device *dev)
{
	const struct propose_request *request = dev->bus->proposal->request;
	const struct library_file *file = find_file(dev);
	const char *quote;

	if (!file) {
		if (request->library)
			add_notice(
				dev,
				"The library has no file for this device, so its own PDOs are taken.");
		return;
	}
	dev->eds = load(dev, file->path, request->encoding);
	if (dev->eds && dev->eds->is_modular &&
	    device_has(dev, INDEX_MODULES, 0) && dev->eds->module_types.len) {
		dev->eds = fit_modules(dev, dev->eds, 1);
	} else if (dev->eds && dev->eds->is_modular) {
		add_notice(dev,
			   "Its modules cannot be told from its object 1027h.");
		dev->eds = NULL;
	}

	quote = strpbrk(file->path, ";#") ? "\"" : "";
	if (!dev->eds)
		add_comment(
			dev,
			"So its own PDOs are taken. To use the file, name it and its modules:");
	add_line(dev, "eds = %s%s%s", quote, shortened(request, file->path),
		 quote)
		->is_comment = !dev->eds;
	if (dev->eds && request->encoding)
		add_line(dev, "encoding = %s", request->encoding);
	if (dev->eds && dev->modules.len)
		add_line(dev, "modules = %s", dev->modules.data);
}

/* After any other change of the rack, the present registers would be other terminals. */
void library_extend(struct device *dev)
{
	const struct eds *eds = dev->present->eds;
	unsigned int slot, count,
		before = eds_number(eds_find(eds, INDEX_MODULES, 0), dev->node);
	bool begins_alike;

	if (!eds || !*eds->modules || !eds->module_types.len)
		return;
	count = count_slots(dev);
	begins_alike = count >= before;
	for (slot = 1; begins_alike && slot <= before; slot++) {
		const struct eds_entry *entry = eds_find(eds, INDEX_MODULES,
							 slot);

		begins_alike = entry && !((eds_number(entry, dev->node) ^
					   code_in(dev, slot)) &
					  co_mask(8 * entry->type->size));
	}
	if (!device_has(dev, INDEX_MODULES, 0) ||
	    (begins_alike && count == before))
		return;
	if (!begins_alike || dev->present->shares_section ||
	    dev->present->dcf) {
		add_notice(
			dev,
			"It has other modules than its section names. Correct that by hand, and check the PLC's program.");
		return;
	}
	buf_add_text(&dev->modules, eds->modules);
	dev->eds = fit_modules(dev, eds, before + 1);
	if (dev->eds)
		add_line(dev, "modules = %s", dev->modules.data);
}
