// SPDX-License-Identifier: GPL-2.0-or-later
/* A live view of one network. Anywhere but on a terminal it prints one, and ends. */
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "ctl.h"

#define REFRESH_MS 300
#define USUAL_ROWS 24
#define KEY_INTERRUPT 3
#define KEY_END_OF_FILE 4
#define ENTER_SCREEN "\033[?1049h\033[?25l\033[?7l"
#define LEAVE_SCREEN "\033[?7h\033[?25h\033[?1049l"
#define RED "\033[31m"
#define BOLD "\033[1m"
#define PLAIN "\033[m"

static struct termios terminal;

static void leave_screen(void)
{
	if (!terminal.c_cflag)
		return;
	fputs(LEAVE_SCREEN, stdout);
	fflush(stdout);
	tcsetattr(STDIN_FILENO, TCSANOW, &terminal);
	terminal.c_cflag = 0;
}

static void enter_screen(void)
{
	struct termios raw;

	tcgetattr(STDIN_FILENO, &terminal);
	raw = terminal;
	raw.c_lflag &= ~(ICANON | ECHO | ISIG);
	tcsetattr(STDIN_FILENO, TCSANOW, &raw);
	atexit(leave_screen);
	fputs(ENTER_SCREEN, stdout);
}

static struct json_object *fetch_nodes(struct ctl *ctl)
{
	struct json_object *nodes = json_object_new_array();
	struct remote_call *calls[CIA309_MAX_NODE + 1][2];
	unsigned int node, i;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		for (i = 0; i < 2; i++)
			calls[node][i] = remote_ask(&ctl->remote, ctl->network,
						    node,
						    i ? "_boot" : "_node");
	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		struct json_object *pairs = json_object_new_object();

		for (i = 0; i < 2; i++)
			json_add_pairs(pairs, ctl_wait(ctl, calls[node][i]));
		if (strcmp(json_field(pairs, "state"), "unknown") != 0 ||
		    strcmp(json_field(pairs, "health"), "unmonitored") != 0 ||
		    strcmp(json_field(pairs, "boot"), "unmanaged") != 0 ||
		    json_object_object_get(pairs, "last_emergency"))
			json_object_array_add(nodes, json_object_get(pairs));
		json_object_put(pairs);
	}
	return nodes;
}

static struct json_object *fetch_values(struct ctl *ctl)
{
	const struct remote_call *reply = ctl_ask_network(ctl, "_inputs");
	struct json_object *values = json_object_new_array();
	const struct remote_value *input;
	struct buf node = { 0 };

	buf_for_each(input, &reply->values) {
		struct json_object *value = json_append_object(values);

		buf_add_decimal(&node, input->node);
		json_add_text(value, "node", &node);
		json_add_string(value, "name", input->name);
		json_add_string(value, "value", input->text);
		json_add_string(value, "quality",
				input->is_live ? "live" : "stale");
	}
	return values;
}

/* On a terminal, it shows @rows lines from line @top on. */
struct screen {
	bool is_live;
	int top, rows, lines;
};

static __printf(3, 4) void line(struct screen *screen, const char *style,
				const char *format, ...)
{
	int row = screen->lines++ - screen->top;
	va_list args;

	if (screen->is_live && (row < 0 || row >= screen->rows))
		return;
	fputs(screen->is_live ? style : "", stdout);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	puts(screen->is_live ? PLAIN "\033[K" : "");
}

static void draw_node(struct screen *screen, struct json_object *node)
{
	struct json_object *emergency =
		json_object_object_get(node, "last_emergency");
	const char *health = json_field(node, "health");
	char code[16] = "-";

	if (emergency)
		snprintf(code, sizeof(code), "%04Xh",
			 json_object_get_int(emergency) & UINT16_MAX);
	line(screen,
	     !strcmp(health, "lost") ||
			     strchr("BCDEFGHIJKMNO",
				    *json_field(node, "status") ?: '-') ?
		     RED :
		     "",
	     "%4s  %-15s  %-11s  %-5s  %s", json_field(node, "node"),
	     json_field(node, "state"), health, code, json_field(node, "text"));
}

static void draw_inputs(struct screen *screen, struct json_object *inputs)
{
	struct json_object *value;

	line(screen, "", "%s", "");
	line(screen, BOLD, "NODE  %-40s  %12s", "INPUT", "VALUE");
	json_for_each(value, inputs) {
		bool is_stale = strcmp(json_field(value, "quality"), "live");

		line(screen, is_stale ? RED : "", "%4s  %-40s  %12s%s",
		     json_field(value, "node"), json_field(value, "name"),
		     json_field(value, "value"), is_stale ? "  stale" : "");
	}
}

static void add_remark(struct buf *remarks, const char *gap,
		       struct json_object *value, const char *key)
{
	if (json_object_object_get(value, key))
		buf_printf(remarks, "%s%s", gap, json_field(value, key));
}

static void draw_value(struct screen *screen, struct json_object *value)
{
	bool is_output = !strcmp(json_field(value, "direction"), "output"),
	     is_bit = json_object_object_get(value, "bit"),
	     is_live = !strcmp(json_field(value, "quality"), "live");
	struct buf remarks = { 0 };

	add_remark(&remarks, " ", value, "unit");
	add_remark(&remarks, "  ", value, "state");
	if (!is_live)
		buf_add_text(&remarks, is_output ? "  not sent" : "  stale");
	line(screen, is_live || is_output ? "" : RED,
	     "  %-9s %5s  %-32s %12s%s",
	     is_bit ? is_output ? "coil" : "input bit" :
		      json_field(value, "direction"),
	     json_object_get_string(json_object_object_get(value, "address")) ?:
		     "-",
	     json_field(value, "name"), json_field(value, "value"),
	     buf_text(&remarks));
	buf_free(&remarks);
}

static void draw_registers(struct screen *screen, struct json_object *view)
{
	struct json_object *item, *values[CIA309_MAX_NODE + 1] = { 0 };
	const char *names[CIA309_MAX_NODE + 1] = { 0 };
	unsigned int node;

	json_for_each(item, json_object_object_get(view, "sections"))
		names[json_number(item, "node") & CIA309_MAX_NODE] =
			json_field(item, "name");
	json_for_each(item, json_object_object_get(view, "registers")) {
		node = json_number(item, "node") & CIA309_MAX_NODE;
		values[node] = values[node] ?: json_object_new_array();
		json_object_array_add(values[node], json_object_get(item));
	}
	for (node = 0; node <= CIA309_MAX_NODE; node++) {
		const char *name = names[node] ?: "";

		if (!values[node] && !*name)
			continue;
		line(screen, "", "%s", "");
		line(screen, BOLD, "node %u%s%s", node, *name ? ", " : "",
		     name);
		if (!values[node])
			continue;
		json_for_each(item, values[node])
			draw_value(screen, item);
		json_object_put(values[node]);
	}
}

static void draw(struct screen *screen, struct json_object *view)
{
	struct json_object *load = json_object_object_get(view, "load_percent");
	struct json_object *node;

	line(screen, BOLD, "network %s: %s is %s, the gateway is %s",
	     json_field(view, "network"), json_field(view, "interface"),
	     json_field(view, "link"), json_field(view, "state"));
	line(screen, "", "load %s %% (%s bit/s), %s emergencies%s",
	     load ? json_object_get_string(load) : "-",
	     json_field(view, "bits_per_second"),
	     json_field(view, "emergencies"),
	     screen->is_live ? "; arrows scroll, q quits" : "");
	line(screen, "", "%s", "");
	line(screen, BOLD, "NODE  %-15s  %-11s  EMCY   MANAGER", "STATE",
	     "HEALTH");
	json_for_each(node, json_object_object_get(view, "nodes"))
		draw_node(screen, node);
	/* Scripts read this table. On a terminal it stands in for what an older daemon lacks. */
	if (!screen->is_live ||
	    !json_object_array_length(
		    json_object_object_get(view, "registers")))
		draw_inputs(screen, json_object_object_get(view, "values"));
	draw_registers(screen, view);
}

static int show(struct ctl *ctl, struct screen *screen)
{
	const struct remote_call *reply = ctl_ask_network(ctl, "_status");
	struct winsize size = { 0 };
	struct json_object *view;

	if (reply->outcome == REMOTE_ERROR || reply->outcome == REMOTE_ABORT) {
		leave_screen();
		return ctl_check(ctl, reply);
	}
	view = json_add_pairs(json_object_new_object(), reply);
	json_object_object_add(view, "nodes", fetch_nodes(ctl));
	json_object_object_add(view, "values", fetch_values(ctl));
	json_object_object_add(view, "sections",
			       json_records(ctl_ask_network(ctl, "_sections")));
	json_object_object_add(view, "registers",
			       json_records(ctl_ask_network(ctl, "_values")));
	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	screen->rows = (size.ws_row ?: USUAL_ROWS) - 1;
	screen->lines = 0;
	fputs(screen->is_live ? "\033[H" : "", stdout);
	if (ctl_lack_of_daemon(ctl) && screen->is_live)
		line(screen, RED, "%s", ctl_lack_of_daemon(ctl));
	else if (ctl_lack_of_daemon(ctl))
		log_warning("%s", ctl_lack_of_daemon(ctl));
	if (ctl->json)
		ctl_print_json(json_object_get(view));
	else
		draw(screen, view);
	fputs(screen->is_live ? "\033[J" : "", stdout);
	fflush(stdout);
	json_object_put(view);
	return CTL_OK;
}

/* Of the sequences that the arrow and page keys send, one letter tells them apart. */
static void scroll(struct screen *screen, char key)
{
	if (key == 'A' || key == 'B')
		screen->top += key == 'A' ? -1 : 1;
	else if (key == '5' || key == '6' || key == ' ')
		screen->top += key == '5' ? -screen->rows : screen->rows;
	screen->top = max_t(
		int, 0, min_t(int, screen->top, screen->lines - screen->rows));
}

static bool goes_on(struct screen *screen)
{
	struct pollfd watched = { STDIN_FILENO, POLLIN, 0 };
	int timeout_ms;
	char key;

	for (timeout_ms = REFRESH_MS; poll(&watched, 1, timeout_ms) > 0;
	     timeout_ms = 0) {
		if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' ||
		    key == KEY_INTERRUPT || key == KEY_END_OF_FILE)
			return false;
		scroll(screen, key);
	}
	return true;
}

int ctl_monitor(struct ctl *ctl, int count, char **args)
{
	struct screen screen = { .is_live = !ctl->json &&
					    isatty(STDIN_FILENO) &&
					    isatty(STDOUT_FILENO) };
	int status;

	if (!screen.is_live)
		return show(ctl, &screen);
	ctl_connect(ctl);
	enter_screen();
	do
		status = show(ctl, &screen);
	while (!status && goes_on(&screen));
	leave_screen();
	return status;
}
