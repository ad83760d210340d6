// SPDX-License-Identifier: GPL-2.0-or-later
/* The register list as a table that a spreadsheet opens right, with the health registers. */
#include "canopen/map.h"
#include "base/encoding.h"
#include "ctl.h"

struct row {
	const char *symbol, *description, *node, *node_name, *object,
		*direction, *type, *unit, *word_order;
	unsigned int address, registers;
};

/* A PLC tool counts from 1, and has the table as the first digit. */
static void print_row(const char *network, const struct row *row)
{
	bool is_output = !strcmp(row->direction, "output");
	const char *const cells[] = { row->symbol,    row->description,
				      network,	      row->node,
				      row->node_name, row->object,
				      row->direction, row->type,
				      row->unit };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cells); i++) {
		ctl_print_cell(cells[i] ?: "");
		putchar(',');
	}
	printf("%s,%u,%cx%05u,",
	       row->registers ? "holding register" :
	       is_output      ? "coil" :
				"discrete input",
	       row->address,
	       row->registers ? '4' :
	       is_output      ? '0' :
				'1',
	       row->address + 1);
	if (row->registers)
		printf("%u", row->registers);
	if (row->registers > 1)
		printf(",%s word first\r\n", row->word_order);
	else
		printf(",\r\n");
}

static void print_value(struct json_object *network, struct json_object *value)
{
	const char *object = json_field(value, "object");
	bool is_bit = json_object_object_get(value, "bit");
	char place[32];

	/* As 6041:00 it would be taken for a time. */
	snprintf(place, sizeof(place), "%.4sh:%sh%s%s", object,
		 object + strlen("6041:"), is_bit ? " bit " : "",
		 is_bit ? json_field(value, "bit") : "");
	print_row(json_field(network, "network"),
		  &(struct row){
			  json_field(value, "symbol"),
			  json_field(value, "name"), json_field(value, "node"),
			  json_field(value, "node_name"), place,
			  json_field(value, "direction"), ctl_iec_type(value),
			  is_bit ? "" : json_field(value, "unit"),
			  json_field(network, "word_order"),
			  json_number(value, "address"),
			  json_number(value, "registers") });
}

static void print_node_health(struct json_object *network,
			      struct json_object *node)
{
	static const char *const registers[][2] = {
		{ "State",
		  "0 unknown / 1 missing / 4 stopped / 5 operational / 127 pre-operational" },
		{ "Health", "3 while the node is good" },
		{ "Emergency", "The code of its last emergency" },
		{ "Error_register",
		  "The error register of its last emergency" },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(registers); i++)
		print_row(json_field(network, "network"),
			  &(struct row){ json_field(node, registers[i][0]),
					 registers[i][1],
					 json_field(node, "node"),
					 json_field(node, "name"),
					 .direction = "health", .type = "UINT",
					 .address = map_health(
						 TABLE_STATE + i,
						 json_number(node, "node")),
					 .registers = 1 });
}

static void print_network_health(struct json_object *network)
{
	static const char *const registers[][2] = {
		{ "Health", "3 while all nodes are good" },
		{ "Bus",
		  "0 no interface / 1 down / 2 bus-off / 3 stalled / 4 error passive / 5 active" },
		{ "State", "The gateway's NMT state" },
		{ "FirstError", "The lowest node that has a fault or 0" },
		{ "Load", "The bus load in per cent" },
		{ "Cycles", "The count of SYNCs" },
		{ "LayoutCrc", "Must be " },
	};
	char symbol[32], description[96];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(registers); i++) {
		bool is_crc = i == HEALTH_CRC;

		snprintf(symbol, sizeof(symbol), "Network%s%s",
			 json_field(network, "network"), registers[i][0]);
		snprintf(description, sizeof(description), "%s%s",
			 registers[i][1],
			 is_crc ? json_field(network, "crc") : "");
		print_row(json_field(network, "network"),
			  &(struct row){ symbol, description,
					 .direction = "health",
					 .type = is_crc ? "UDINT" : "UINT",
					 .word_order = "high",
					 .address = MAP_HEALTH + i,
					 .registers = 1 + is_crc });
	}
}

void ctl_print_sheet(struct json_object *networks)
{
	struct json_object *network, *each;
	size_t i;

	/* Without the mark, Excel takes the file for one of its own code page. */
	printf(UTF8_MARK
	       "Name,Description,Network,Node,Node name,Object,Direction,Type,Unit,"
	       "Table,Address from 0,Reference from 1,Registers,Word order\r\n");
	for (i = 0; (network = json_object_array_get_idx(networks, i)); i++) {
		json_for_each(each, json_object_object_get(network, "values"))
			print_value(network, each);
		print_network_health(network);
		json_for_each(each, json_object_object_get(network, "nodes"))
			print_node_health(network, each);
	}
}
