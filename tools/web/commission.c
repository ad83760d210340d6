// SPDX-License-Identifier: GPL-2.0-or-later
/* The routes that are one command of cia309ctl. */
#include <stdio.h>

#include "web/setup.h"
#include "web/tool.h"

void get_devices(struct request *req)
{
	struct buf out = { 0 };

	if (tool_run(req, NULL, &out, TOOL_ARGS("--json", "scan")))
		reply_content(req, "application/json", &out);
}

void post_lss(struct request *req)
{
	struct buf out = { 0 };
	unsigned int node;
	char number[16];

	if (!request_number(req, "node", CIA309_MAX_NODE, &node))
		return;
	snprintf(number, sizeof(number), "%u", node);
	if (tool_run(req, NULL, &out,
		     TOOL_ARGS("--json", "lss", "assign", number)))
		reply_content(req, "application/json", &out);
}

void put_firmware(struct request *req)
{
	char node[16], software[24];
	struct buf out = { 0 };
	u64 id = 0;

	if (!request_number_argument(req, "software_id", 1, UINT32_MAX, &id))
		return;
	snprintf(node, sizeof(node), "%u", req->node);
	snprintf(software, sizeof(software), "%llu", id);
	/* The device's program is cleared first. */
	if (!req->body.len)
		refuse(req, MHD_HTTP_BAD_REQUEST, "The program is empty");
	else if (tool_run(req, &req->body, &out,
			  TOOL_ARGS("--json", "flash", node, TOOL_INPUT,
				    id ? software : NULL)))
		reply_done(req);
	buf_free(&out);
}

void get_registers(struct request *req)
{
	const char *format = request_argument(req, "format") ?: "csv";
	bool is_code = !strcmp(format, "st");
	struct setup setup = { 0 };
	struct buf out = { 0 };

	if (!is_code && strcmp(format, "csv") != 0 &&
	    strcmp(format, "sheet") != 0) {
		refuse(req, MHD_HTTP_BAD_REQUEST,
		       "A format is csv, sheet or st");
	} else if (setup_open(req, &setup) &&
		   tool_run(req, NULL, &out,
			    TOOL_ARGS("map", "--config", setup.path.data,
				      "--format", format))) {
		reply_header(req, MHD_HTTP_HEADER_CONTENT_DISPOSITION,
			     "attachment; filename=\"registers%s.%s\"",
			     strcmp(format, "sheet") ? "" : "-sheet",
			     is_code ? "st" : "csv");
		reply_content(req,
			      is_code ? "text/plain; charset=utf-8" :
					"text/csv; charset=utf-8",
			      &out);
	}
	setup_close(&setup);
}
