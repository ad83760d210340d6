// SPDX-License-Identifier: GPL-2.0-or-later
/* A device's input and output lines: from its own PDOs, and from its profile. */
#include "base/text.h"
#include "propose/proposal.h"

/* Encoders have a sixth PDO and no fifth. */
#define FIRST_PDOS 6
#define PDO_GAP 2
#define PDOS_OF_LOGICAL_DEVICE 64
#define ENCODER_TIMER_MS 100
#define POLL_PERIOD "100ms"

/* A PDO as the device has it now. */
struct live_pdo {
	u16 index;
	u32 cob;
	int transmission; /* -1 if it does not say */
	bool is_on;
	bool is_linked; /* another device sends it */
	u8 count;
	u32 map[CIA309_PDO_ENTRIES];
};

/* Those of one direction, while they are drafted. */
struct values {
	struct device *dev;
	bool are_outputs;
	bool are_offered; /* the lines are comments */
	unsigned int count, offers;
	struct objects named;
	struct buf pdos; /* of struct live_pdo */
};

/*
 * What a PLC wants of a profile, whether the device maps it or not. The objects from @first
 * to @last are the same terminals in other widths. An output that the PLC does not write is
 * sent as 0, so those that hold a setting are only offered.
 */
static const struct basic {
	u16 profile, index, first, last;
	bool is_output, is_array, is_offered;
} basics[] = {
	{ PROFILE_IO, 0x6000, 0x6000, 0x6120, .is_array = true },
	{ PROFILE_IO, 0x6401, 0x6400, 0x6404, .is_array = true },
	{ PROFILE_IO, 0x6200, 0x6200, 0x6320, .is_output = true,
	  .is_array = true },
	{ PROFILE_IO, 0x6411, 0x6410, 0x6414, .is_output = true,
	  .is_array = true },
	{ PROFILE_DRIVE, .index = 0x6041 },
	{ PROFILE_DRIVE, .index = 0x6064 },
	{ PROFILE_DRIVE, .index = 0x6061 },
	{ PROFILE_DRIVE, 0x6040, .is_output = true },
	{ PROFILE_DRIVE, 0x607a, .is_output = true },
	{ PROFILE_DRIVE, 0x606c, .is_offered = true },
	{ PROFILE_DRIVE, 0x6060, .is_output = true, .is_offered = true },
	{ PROFILE_DRIVE, 0x6081, .is_output = true, .is_offered = true },
	{ PROFILE_DRIVE, 0x60ff, .is_output = true, .is_offered = true },
	{ PROFILE_ENCODER, .index = 0x6004 },
};

static bool read_mapping(struct device *dev, struct live_pdo *pdo)
{
	u16 map = pdo->index + CO_PDO_MAPPING;
	unsigned int i, bits = 0;
	bool is_valid = true;

	pdo->count = device_number(dev, map, 0, sizeof(u8));
	if (pdo->count > CIA309_PDO_ENTRIES)
		return false;
	for (i = 0; i < pdo->count; i++) {
		pdo->map[i] = device_number(dev, map, i + 1, sizeof(u32));
		is_valid &= pdo->map[i] >> 16 && pdo->map[i] & 0xff;
		bits += pdo->map[i] & 0xff;
	}
	return is_valid && bits <= PDO_BITS;
}

/* The PDOs of a node that has a section are not read. */
static u8 sender_of(const struct bus *bus, u32 cob)
{
	u8 owner = co_peer_of_pdo(co_cob_to_id(cob), false);

	return objects_get(&bus->senders, cob >> 8 & UINT16_MAX,
			   cob & UINT8_MAX,
			   bus->devices[owner].present ? owner : 0);
}

static void read_pdo(struct values *values, u16 index)
{
	struct device *dev = values->dev;
	struct live_pdo pdo = { index, .cob = device_number(dev, index, SUB_COB,
							    sizeof(u32)) };
	u8 sender;

	pdo.is_on = pdo.cob && !(pdo.cob & CIA309_COB_INVALID);
	if (pdo.is_on && !values->are_outputs)
		objects_set(&dev->bus->senders, pdo.cob >> 8 & UINT16_MAX,
			    pdo.cob & UINT8_MAX, dev->node);
	sender = values->are_outputs && pdo.is_on ?
			 sender_of(dev->bus, pdo.cob) :
			 0;
	pdo.is_linked = sender && sender != dev->node;
	if (pdo.is_linked)
		add_notice(
			dev,
			"Its RPDO %u listens to node %u, and these sections may end that. To keep it, give both a DCF.",
			index % CIA309_MAX_PDOS + 1, sender);
	if (!read_mapping(dev, &pdo)) {
		if (pdo.is_on)
			add_notice(
				dev,
				"Its mapping %04Xh cannot be read or makes no sense, and is left out.",
				index + CO_PDO_MAPPING);
		return;
	}
	if (!pdo.count)
		return;
	pdo.transmission = device_has(dev, index, SUB_TYPE) ?
				   (int)device_number(dev, index, SUB_TYPE,
						      sizeof(u8)) :
				   -1;
	buf_add(&values->pdos, &pdo, sizeof(pdo));
}

static void read_pdos(struct values *values)
{
	u16 first = values->are_outputs ? CO_INDEX_RPDO : CO_INDEX_TPDO;
	struct device *dev = values->dev;
	unsigned int i, end = FIRST_PDOS;

	for (i = 0; i < CIA309_MAX_PDOS; i++) {
		if (i && !(i % PDOS_OF_LOGICAL_DEVICE) &&
		    dev->profiles[i / PDOS_OF_LOGICAL_DEVICE])
			end = i + FIRST_PDOS;
		if ((dev->eds ? !eds_find(dev->eds, first + i, SUB_COB) :
				i >= end) ||
		    !device_has(dev, first + i, SUB_COB))
			continue;
		end = max_t(unsigned int, end, i + 1 + PDO_GAP);
		read_pdo(values, first + i);
	}
}

static u16 profile_of(const struct device *dev, u16 index)
{
	unsigned int which = logical_device_of(index);

	return which < LOGICAL_DEVICES ?
		       dev->profiles[which] ?: dev->profiles[0] :
		       0;
}

static bool finds(const struct eds *eds, const char *name,
		  const struct eds_entry *entry)
{
	const struct eds_entry *found;

	return *name && !strpbrk(name, "\";#") &&
	       !eds_look_up(eds, name, &found) && found == entry;
}

/* The shortest that is its own. */
static void add_listed(const struct eds *eds, const struct eds_entry *entry,
		       struct buf *out)
{
	struct buf own = { 0 }, whole = { 0 };

	buf_add_printable(&own, entry->name, strlen(entry->name));
	eds_format_name(entry, &whole);
	if (finds(eds, buf_text(&own), entry))
		buf_add_text(out, own.data);
	else if (finds(eds, buf_text(&whole), entry))
		buf_add_text(out, whole.data);
	else
		buf_printf(out, "%04X:%02X", entry->index, entry->subindex);
	buf_free(&own);
	buf_free(&whole);
}

static const struct type *unsigned_of(unsigned int bits)
{
	const struct type *type = type_by_name(bits == 1 ? "b" : "u8");

	while (8U * type->size < bits)
		type++;
	return type;
}

/* Returns its type. With no @bits, that is the profile's. */
static const struct type *add_unlisted(const struct device *dev, u16 index,
				       u8 subindex, u8 bits, struct buf *out)
{
	struct buf name = { 0 };
	const struct type *type = profile_describe(profile_of(dev, index),
						   index, subindex, &name);
	bool is_known = type &&
			(!bits || unsigned_of(bits)->size == type->size);

	type = is_known ? type : unsigned_of(bits);
	buf_printf(out, "%04X:%02X type %s", index, subindex, type->name);
	if (is_known)
		buf_printf(out, " as \"%s\"", buf_text(&name));
	buf_free(&name);
	return type;
}

/* A node that has a section gets only what its new modules bring. */
static bool is_new(const struct values *values, u32 mapped)
{
	const struct device *dev = values->dev;
	u8 subindex = mapped >> 8 & 0xff;
	u16 index = mapped >> 16;

	return index >= CO_FIRST_REAL_OBJECT &&
	       !objects_find(&values->named, index, subindex) &&
	       (!dev->present || (!node_entry(dev->present, index, subindex) &&
				  eds_find(dev->eds, index, subindex)));
}

static void add_value(struct values *values, u32 mapped, bool by_sdo)
{
	struct device *dev = values->dev;
	u8 subindex = mapped >> 8 & 0xff;
	u16 index = mapped >> 16;
	const struct eds_entry *entry = eds_find(dev->eds, index, subindex);
	const struct type *type = entry ? entry->type : NULL;
	struct buf object = { 0 };
	struct line *line;

	if (!is_new(values, mapped) ||
	    ((dev->eds ? !entry : by_sdo) && !device_has(dev, index, subindex)))
		return;
	objects_set(&values->named, index, subindex, true);
	if (entry)
		add_listed(dev->eds, entry, &object);
	else
		type = add_unlisted(dev, index, subindex, mapped & 0xff,
				    &object);
	if (!entry && !strchr(buf_text(&object), '"'))
		add_comment(
			dev,
			"Only the size of the next object is known. Take its type from the device's manual.");

	line = add_line(dev, "%s = %s%s",
			values->are_outputs ? "output" : "input",
			buf_text(&object),
			!by_sdo		    ? "" :
			values->are_outputs ? " sdo" :
					      " poll " POLL_PERIOD);
	line->is_comment = values->are_offered;
	line->registers = (type->size + 1) / 2 ?: 1;
	line->is_output = values->are_outputs;
	line->is_polled = by_sdo;
	values->count += !values->are_offered;
	buf_free(&object);
}

static void begin_offer(struct values *values)
{
	if (values->are_offered && !values->offers++)
		add_comment(
			values->dev,
			values->are_outputs ?
				"It also has these. An output that the PLC does not write is sent as 0." :
				"It also has these.");
}

static bool has_sync(const struct bus *bus)
{
	const u32 *settings = bus->present->baseline.values;

	return bus->is_empty || settings[CIA309_PARAM_SYNC_PERIOD_US] ||
	       !(settings[CIA309_PARAM_SYNC_COB] & CIA309_COB_PRODUCE);
}

static void add_timing(struct values *values, const struct live_pdo *pdo,
		       struct buf *out)
{
	struct device *dev = values->dev;
	u32 timer;

	if (pdo->transmission <= CIA309_PDO_SYNC_MAX) {
		buf_printf(out, " sync%d", pdo->transmission);
		return;
	}
	buf_add_text(out, pdo->transmission == CIA309_PDO_EVENT_VENDOR ?
				  " 254" :
				  " event");
	if (values->are_outputs || !device_has(dev, pdo->index, SUB_TIMER))
		return;
	/* Many encoders send only by their timer, and the plan's is too slow for that. */
	timer = device_number(dev, pdo->index, SUB_TIMER, sizeof(u16));
	if (timer || dev->profiles[0] == PROFILE_ENCODER)
		buf_printf(out, " timer %ums", timer ?: ENCODER_TIMER_MS);
}

/* The device may not be able to change it. But another node's, or one that is taken, is left to the plan. */
static void add_cob(struct values *values, const struct live_pdo *pdo,
		    struct buf *out)
{
	u32 cob = pdo->cob & ~CO_COB_CONTROL;
	struct device *dev = values->dev;
	u8 owner = predefined_owner(cob);

	if (!pdo->is_on || cob == predefined_cob(pdo->index, dev->node) ||
	    cob <= CO_ID_TIME || !co_cob_is_valid(cob) ||
	    (owner != dev->node && owner &&
	     (dev->bus->devices[owner].presence ||
	      dev->bus->devices[owner].present)) ||
	    dev->bus->has_cob[cob & CAN_SFF_MASK])
		return;
	dev->bus->has_cob[cob & CAN_SFF_MASK] = true;
	buf_printf(out, " cob 0x%X", cob);
}

static bool is_fixed_otherwise(const struct device *dev,
			       const struct live_pdo *pdo)
{
	u16 map = pdo->index + CO_PDO_MAPPING;
	const struct eds_entry *count = eds_find(dev->eds, map, 0);
	bool differs = eds_first_number(count, dev->node) != pdo->count;
	unsigned int i;

	for (i = 0; i < pdo->count; i++)
		differs |= eds_first_number(eds_find(dev->eds, map, i + 1),
					    dev->node) != pdo->map[i];
	return differs && !(count && count->access & EDS_WRITE);
}

/*
 * With no file, the mapping is written at each boot. What the device has now may be from
 * another master, and be gone after a reset.
 */
static void add_pdo_line(struct values *values, const struct live_pdo *pdo)
{
	struct device *dev = values->dev;
	struct buf text = { 0 };
	unsigned int i;

	if (!dev->eds) {
		add_timing(values, pdo, &text);
		add_cob(values, pdo, &text);
	}
	buf_add_text(&text, dev->eds ? " layout" : " mapping");
	for (i = 0; i < pdo->count; i++)
		buf_printf(&text, " 0x%08X", pdo->map[i]);
	add_line(dev, "%cpdo = %u%s", values->are_outputs ? 'r' : 't',
		 pdo->index % CIA309_MAX_PDOS + 1, buf_text(&text))
		->is_comment = values->are_offered;
	buf_free(&text);
}

static void add_pdo(struct values *values, const struct live_pdo *pdo)
{
	struct device *dev = values->dev;
	bool lacks_sync = pdo->transmission <= CIA309_PDO_SYNC_MAX &&
			  !has_sync(dev->bus);
	/* Only a file could tell whether the device takes another transmission type. */
	bool by_sdo = !dev->eds &&
		      (pdo->transmission < 0 ||
		       is_on_request(pdo->transmission) || lacks_sync);
	bool brings_any = false;
	unsigned int i;

	for (i = 0; i < pdo->count; i++)
		brings_any |= is_new(values, pdo->map[i]);
	if (!brings_any)
		return;
	begin_offer(values);
	if (by_sdo && !values->are_offered)
		add_notice(
			dev,
			"Its PDO %04Xh needs a request or a SYNC that does not come, so its values go by SDO.",
			pdo->index);
	if (dev->eds ? !dev->present && is_fixed_otherwise(dev, pdo) : !by_sdo)
		add_pdo_line(values, pdo);
	for (i = 0; i < pdo->count; i++)
		add_value(values, pdo->map[i], by_sdo);
}

/* The array that the device's own PDOs have these terminals in, else the usual one. */
static u16 array_for(const struct values *values, const struct basic *basic,
		     u16 offset)
{
	const struct object_value *value;
	struct buf name = { 0 };
	u16 index = basic->index + offset;

	buf_for_each(value, &values->named.values)
		if (value->index >= basic->first + offset &&
		    value->index <= basic->last + offset &&
		    profile_describe(basic->profile, value->index, 1, &name))
			index = value->index;
	buf_free(&name);
	return index;
}

static void add_basic(struct values *values, const struct basic *basic,
		      u16 offset, bool by_sdo)
{
	struct device *dev = values->dev;
	u16 index = basic->is_array ? array_for(values, basic, offset) :
				      basic->index + offset;
	unsigned int i, last;

	/* A file may list more than this device has. */
	if ((dev->eds && !eds_find(dev->eds, index, basic->is_array)) ||
	    !device_has(dev, index, 0))
		return;
	last = basic->is_array ? device_number(dev, index, 0, sizeof(u8)) : 0;
	for (i = basic->is_array; i <= last; i++) {
		if ((dev->eds && !eds_find(dev->eds, index, i)) ||
		    !is_new(values, CIA309_PDO_ENTRY(index, i, 0)))
			continue;
		begin_offer(values);
		add_value(values, CIA309_PDO_ENTRY(index, i, 0), by_sdo);
	}
}

/* With no file, only SDO is sure to reach them. That is for a device whose PDOs have given nothing. */
static void add_basics(struct values *values)
{
	struct device *dev = values->dev;
	const struct basic *basic;
	unsigned int i;

	if (!dev->eds && values->count)
		return;
	for (i = 0; i < LOGICAL_DEVICES; i++)
		for (basic = basics; basic < basics + ARRAY_SIZE(basics);
		     basic++)
			if (basic->profile == dev->profiles[i] &&
			    basic->is_output == values->are_outputs &&
			    basic->is_offered == values->are_offered)
				add_basic(values, basic, i * PROFILE_SIZE,
					  !dev->eds);
}

static bool has_named(const struct values *values, u16 index)
{
	const struct object_value *value;

	buf_for_each(value, &values->named.values)
		if (value->index == index)
			return true;
	return false;
}

/* A coupler's PDOs past the fourth are off only because they have no COB-ID. They go on with the arrays of the first. */
static bool is_in_use(const struct values *values, const struct live_pdo *pdo)
{
	unsigned int i;

	if (pdo->is_on)
		return !pdo->is_linked;
	for (i = 0; i < pdo->count; i++)
		if (!has_named(values, pdo->map[i] >> 16))
			return false;
	return values->dev->profiles[0] == PROFILE_IO &&
	       !predefined_cob(pdo->index, 0);
}

bool draft_values(struct device *dev, bool are_outputs)
{
	struct values values = { dev, .are_outputs = are_outputs };
	const struct live_pdo *pdo;

	read_pdos(&values);
	/* An encoder has its position in two PDOs, and the first kind needs no SYNC. */
	buf_for_each(pdo, &values.pdos)
		if (is_in_use(&values, pdo) &&
		    pdo->transmission >= CIA309_PDO_EVENT_VENDOR)
			add_pdo(&values, pdo);
	buf_for_each(pdo, &values.pdos)
		if (is_in_use(&values, pdo))
			add_pdo(&values, pdo);
	add_basics(&values);
	if (!are_outputs && values.count && dev->eds && !dev->present &&
	    (dev->profiles[0] == PROFILE_DRIVE ||
	     dev->profiles[0] == PROFILE_ENCODER) &&
	    eds_find(dev->eds, CO_INDEX_TPDO, SUB_INHIBIT)) {
		add_comment(
			dev,
			"A position that changes all the time must not fill the bus.");
		add_line(dev, "tpdo = all inhibit 10ms");
	}

	values.are_offered = true;
	if (!dev->present) {
		buf_for_each(pdo, &values.pdos)
			add_pdo(&values, pdo);
		add_basics(&values);
	}
	objects_free(&values.named);
	buf_free(&values.pdos);
	return values.count;
}
