// SPDX-License-Identifier: GPL-2.0-or-later
/* The named registers of a configuration. It needs no gateway. */
#include <stdio.h>

#include "base/text.h"
#include "ctl.h"

/* A spreadsheet runs what starts as a formula does, even in quotes. */
void ctl_print_cell(const char *text)
{
	const char *start = text + strspn(text, " ");
	bool is_formula = *start && strchr("=+-@", *start),
	     is_quoted = strpbrk(text, ",;\"");

	printf("%s%s", is_quoted ? "\"" : "", is_formula ? "'" : "");
	for (; *text; text++) {
		/* Where the semicolon divides the cells, the quotes do not hold. */
		printf(*text == '"' ? "\"%c" : "%c", *text);
		if (*text == ';' && text[1] && strchr("=+-@", text[1]))
			putchar('\'');
	}
	printf("%s", is_quoted ? "\"" : "");
}

static void print_row(struct json_object *row)
{
	const char *separator = "";

	json_object_object_foreach(row, key, value) {
		(void)key;
		printf("%s", separator);
		ctl_print_cell(json_object_get_string(value));
		separator = ",";
	}
	putchar('\n');
}

int ctl_map(struct ctl *ctl, int count, char **args)
{
	struct json_object *rows;
	size_t i;

	if (!ctl->config)
		log_error("usage: cia309ctl map --config FILE");
	rows = ctl->config ? ctl_plan_registers(ctl) : NULL;
	if (!rows)
		return CTL_USAGE;
	if (ctl->format) {
		ctl_add_symbols(rows);
		return ctl_print(ctl, CTL_OK, rows,
				 ctl->format == FORMAT_ST ? ctl_print_st :
							    ctl_print_sheet);
	}
	if (ctl->json)
		ctl_print_json(json_object_get(rows));
	else
		puts(ctl->crc ?
			     "network,crc" :
			     "name,network,node,object,type,direction,address,registers");
	for (i = 0; !ctl->json && i < json_object_array_length(rows); i++)
		print_row(json_object_array_get_idx(rows, i));
	json_object_put(rows);
	return CTL_OK;
}
