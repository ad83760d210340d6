// SPDX-License-Identifier: GPL-2.0-or-later
/* A device's parameters as a DCF. */
#include "canopen/profile.h"
#include "base/text.h"
#include "canopen/indices.h"
#include "ctl.h"

struct dump {
	struct ctl *ctl;
	unsigned int node;
	struct buf text, lists[EDS_LISTS];
	unsigned int counts[EDS_LISTS];
	struct json_object *values;
	struct buf outputs; /* of u32: what its RPDOs carry */
	u32 mapped;
};

/* A replacement must not be told to move. These are those of CiA 401 and CiA 402. */
static bool is_setpoint(const struct dump *dump, const struct eds_entry *entry)
{
	static const u16 indices[] = { 0x6040, 0x6042, 0x6071, 0x607a, 0x60c1,
				       0x60fe, 0x60ff, 0x6200, 0x6220, 0x6300,
				       0x6320, 0x6410, 0x6411, 0x6412, 0x6413 };
	u16 index = profile_index(entry->index);
	const u32 *output;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(indices); i++)
		if (index == indices[i])
			return true;
	buf_for_each(output, &dump->outputs)
		if (*output >> 8 == (u32)(entry->index << 8 | entry->subindex))
			return true;
	return false;
}

static void note_mapping(struct dump *dump, const struct eds_entry *entry,
			 u32 value)
{
	if (entry->index < CO_INDEX_RPDO + CO_PDO_MAPPING ||
	    entry->index >= CO_INDEX_TPDO)
		return;
	if (!entry->subindex)
		dump->mapped = value;
	else if (entry->subindex <= dump->mapped)
		buf_add(&dump->outputs, &value, sizeof(value));
}

/* As eds_value() reads it back. Returns false for what a DCF cannot hold. */
static bool spell(const struct type *type, const struct buf *bytes,
		  struct buf *out)
{
	const u8 *data = (const u8 *)buf_text(bytes);
	size_t i;

	if (type->kind == KIND_STRING) {
		i = strlen((const char *)data);
		buf_add_printable(out, data, i);
		return out->len == i && !strpbrk(buf_text(out), ";\"") &&
		       data[0] != ' ' && (!i || data[i - 1] != ' ');
	}
	if (type->size && bytes->len >= type->size)
		buf_printf(out, "0x%llX", co_get_le(data, type->size));
	for (i = 0; type->kind == KIND_BYTES && i < bytes->len; i++)
		buf_printf(out, "%02X", data[i]);
	return out->len || !bytes->len;
}

/* Fails only if the device or the gateway is gone. */
static int add_value(struct dump *dump, const struct eds_entry *entry)
{
	const struct remote_call *reply =
		ctl_call(dump->ctl, remote_read, dump->node, entry->index,
			 entry->subindex, type_by_name("d"));
	const struct buf *bytes = &reply->data;
	struct buf value = { 0 };
	char name[16];

	if (reply->outcome == REMOTE_ERROR || reply->code == SDO_ABORT_TIMEOUT)
		return ctl_check(dump->ctl, reply);
	snprintf(name, sizeof(name), "%04X:%02X", entry->index,
		 entry->subindex);
	if (!reply->outcome && spell(entry->type, bytes, &value)) {
		note_mapping(dump, entry,
			     co_get_le((const u8 *)bytes->data,
				       min_t(size_t, bytes->len, 4)));
		buf_printf(&dump->text, "ParameterValue=%s\n",
			   buf_text(&value));
		json_add_text(dump->values, name, &value);
	} else {
		log_warning("%s is left out: %s", name,
			    reply->outcome == REMOTE_ABORT ?
				    reply->text :
				    "a DCF cannot hold its value");
	}
	buf_free(&value);
	return CTL_OK;
}

static void add_key(struct buf *text, const char *key, const char *value)
{
	if (!value)
		return;
	buf_printf(text, "%s=", key);
	buf_add_printable(text, value, strlen(value));
	buf_add_byte(text, '\n');
}

static void begin_object(struct dump *dump, const struct eds_entry *entry)
{
	enum eds_list list = eds_list_of(entry->index);
	const struct eds *eds = &dump->ctl->eds;
	const struct eds_entry *end = entry;

	buf_printf(&dump->lists[list], "%u=0x%04X\n", ++dump->counts[list],
		   entry->index);
	while (end < eds->entries + eds->count && end->index == entry->index)
		end++;
	if (entry->parent) {
		buf_printf(&dump->text,
			   "\n[%04X]\nObjectType=0x9\nSubNumber=%zu\n",
			   entry->index, (size_t)(end - entry));
		add_key(&dump->text, "ParameterName", entry->parent);
	}
}

static int add_entry(struct dump *dump, const struct eds_entry *entry)
{
	bool is_parameter = entry->access == (EDS_READ | EDS_WRITE) &&
			    entry->type != type_by_name("d") &&
			    !is_setpoint(dump, entry) &&
			    entry->index != INDEX_ERROR_HISTORY;
	struct buf *text = &dump->text;

	if (entry == dump->ctl->eds.entries || entry[-1].index != entry->index)
		begin_object(dump, entry);
	if (entry->parent || entry->subindex)
		buf_printf(text, "\n[%04Xsub%X]\n", entry->index,
			   entry->subindex);
	else
		buf_printf(text, "\n[%04X]\n", entry->index);
	add_key(text, "ParameterName", entry->name);
	buf_printf(
		text,
		"ObjectType=0x7\nDataType=0x%04X\nAccessType=%s\nPDOMapping=%u\n",
		entry->type->index, eds_access_name(entry), entry->mappable);
	add_key(text, "DefaultValue", entry->initial);
	add_key(text, "LowLimit", entry->low);
	add_key(text, "HighLimit", entry->high);
	if (is_parameter || entry->index == INDEX_IDENTITY ||
	    (is_pdo_index(entry->index) && entry->access & EDS_READ))
		return add_value(dump, entry);
	return CTL_OK;
}

static void print(const struct dump *dump)
{
	const u32 *identity = dump->ctl->eds.identity;
	size_t i;

	printf("[FileInfo]\nEDSVersion=4.0\nCreatedBy=cia309ctl %s\n\n[DeviceInfo]\nVendorNumber=0x%X\n"
	       "ProductNumber=0x%X\nGranularity=%u\n\n[DeviceComissioning]\nNodeID=%u\n",
	       CIA309_VERSION, identity[1], identity[2],
	       dump->ctl->eds.granularity, dump->node);
	for (i = 0; i < EDS_LISTS; i++)
		printf("\n[%s]\nSupportedObjects=%u\n%s", eds_list_names[i],
		       dump->counts[i], buf_text(&dump->lists[i]));
	fputs(buf_text(&dump->text), stdout);
}

int ctl_dump(struct ctl *ctl, int count, char **args)
{
	struct dump dump = { .ctl = ctl };
	const struct eds_entry *entry;
	int status = CTL_OK;
	size_t i;

	if (!ctl->eds.count)
		log_error(
			"dump needs --eds FILE, for a device cannot list its objects");
	if (!ctl->eds.count || ctl_parse_node(args[0], &dump.node))
		return CTL_USAGE;
	dump.values = json_object_new_object();
	for_each_eds_entry(entry, &ctl->eds)
		status = status ?: add_entry(&dump, entry);
	if (!status && ctl->json)
		ctl_print_json(json_object_get(dump.values));
	else if (!status)
		print(&dump);

	json_object_put(dump.values);
	for (i = 0; i < ARRAY_SIZE(dump.lists); i++)
		buf_free(&dump.lists[i]);
	buf_free(&dump.text);
	buf_free(&dump.outputs);
	return status;
}
