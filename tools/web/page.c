// SPDX-License-Identifier: GPL-2.0-or-later
/* The files of the page are part of the program. Only Chart.js is Debian's. */
#include <fcntl.h>

#include "web/folder.h"
#include "web/request.h"

#define CHART "/usr/share/javascript/chart.js/chart.min.js"
#define SCRIPT "text/javascript; charset=utf-8"

/* The Makefile makes it: of each file its name and its text, each with a NUL; then another NUL. */
extern const char web_files[];

static const char *type_of(const char *name)
{
	static const char *const types_by_suffix[][2] = {
		{ ".html", "text/html; charset=utf-8" },
		{ ".css", "text/css; charset=utf-8" },
		{ ".js", SCRIPT },
		{ ".svg", "image/svg+xml" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(types_by_suffix); i++)
		if (!strcmp(strrchr(name, '.'), types_by_suffix[i][0]))
			return types_by_suffix[i][1];
	return "application/json";
}

static void serve(struct request *req, const char *wanted)
{
	struct buf content = { 0 };
	const char *name, *text;

	for (name = web_files; *name; name = text + strlen(text) + 1) {
		text = name + strlen(name) + 1;
		if (strcmp(name, wanted) != 0)
			continue;
		buf_add_text(&content, text);
		reply_content(req, type_of(name), &content);
		return;
	}
	refuse(req, MHD_HTTP_NOT_FOUND, "There is no such file");
}

void get_page(struct request *req)
{
	serve(req, req->word.len ? req->word.data : "index.html");
}

void get_openapi(struct request *req)
{
	serve(req, "openapi.json");
}

void get_chart(struct request *req)
{
	struct buf content = { 0 };

	if (folder_read(AT_FDCWD, CHART, MIB, &content))
		refuse(req, MHD_HTTP_NOT_FOUND,
		       "Plots need the package libjs-chart.js");
	else
		reply_content(req, SCRIPT, &content);
	buf_free(&content);
}
