// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309-mqtt: its flags, its start and its end. */
#include <getopt.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/text.h"
#include "client/link.h"
#include "mqtt/bridge.h"
#include "mqtt/broker.h"

#define EXIT_USAGE 2
#define LOG_PATIENCE_MS 200
/* On a CPU that it shares with the daemon, the PLC comes first. */
#define NICENESS 10
#define PORT 1883
#define TLS_PORT 8883
#define HOUR_NS (3600 * (u64)NSEC_PER_SEC)

struct bridge bridge;

static const char usage[] =
	"Usage: cia309-mqtt --broker mqtt[s]://HOST[:PORT] [OPTION]...\n"
	"Publishes the values and the health of the CANopen gateway. It writes to no device.\n"
	"\n"
	"  --gateway ADDRESS       tcp:HOST:PORT or unix:PATH (the local daemon)\n"
	"  --name NAME             of this gateway on the broker (the host name)\n"
	"  --format FORMAT         json or sparkplug (json)\n"
	"  --interval TIME         the least between two messages of one value (100ms)\n"
	"  --deadband [PATTERN=]N  a value must change by more than N; may be repeated\n"
	"  --user NAME             log in as this user\n"
	"  --password-file FILE    with the first line of this file\n"
	"  --ca FILE               who vouches for the broker (the system's authorities)\n"
	"  --cert FILE --key FILE  the certificate of this gateway, and its key\n"
	"  --keep-alive TIME       how soon a dead connection is noticed (30s)\n"
	"  --retry TIME            the longest pause between two attempts to connect (30s)\n"
	"  --group NAME            Sparkplug's group (cia309)\n"
	"  --primary-host NAME     Sparkplug: publish only while this host is online\n"
	"  --help, --version\n";

struct flags {
	const char *format, *interval, *keep_alive, *retry;
};

static int take_deadband(char *text)
{
	char *end, *equals = strrchr(text, '=');
	const char *number = equals ? equals + 1 : text;
	struct deadband deadband = { equals ? text : NULL,
				     strtod(number, &end) };

	if (end == number || *end || !isfinite(deadband.width) ||
	    deadband.width < 0 || equals == text)
		return log_error(
			"--deadband %s: give a number such as 0.5, or a pattern and a number such as '*/Position*=10'",
			text);
	if (equals)
		*equals = '\0';
	buf_add(&bridge.deadbands, &deadband, sizeof(deadband));
	return 0;
}

/* Returns 1 if it has done all that was asked. */
static int take_flags(struct flags *flags, int argc, char **argv)
{
	const struct {
		const char *name, **text;
	} plain[] = {
		{ "gateway", &link_gateway },
		{ "broker", &bridge.url },
		{ "name", &bridge.name },
		{ "format", &flags->format },
		{ "interval", &flags->interval },
		{ "user", &bridge.user },
		{ "password-file", &bridge.password_file },
		{ "ca", &bridge.ca },
		{ "cert", &bridge.cert },
		{ "key", &bridge.key },
		{ "keep-alive", &flags->keep_alive },
		{ "retry", &flags->retry },
		{ "group", &bridge.group },
		{ "primary-host", &bridge.primary_host },
	};
	struct option options[ARRAY_SIZE(plain) + 4] = {
		[ARRAY_SIZE(plain)] = { "deadband", required_argument, NULL,
					'd' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
	};
	int flag;

	for (flag = 0; flag < (int)ARRAY_SIZE(plain); flag++)
		options[flag] = (struct option){ plain[flag].name,
						 required_argument, NULL,
						 flag };
	while ((flag = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (flag == '?')
			return log_error("try --help");
		if (flag == 'h' || flag == 'V') {
			fputs(flag == 'h' ? usage :
					    "cia309-mqtt " CIA309_VERSION "\n",
			      stdout);
			return 1;
		}
		if (flag != 'd')
			*plain[flag].text = optarg;
		else if (take_deadband(optarg))
			return -1;
	}
	return optind < argc ? log_error("spare argument '%s'; try --help",
					 argv[optind]) :
			       0;
}

static int check_url(void)
{
	const char *why, *host = bridge.url ?: "";
	struct buf address = { 0 };
	size_t len;

	bridge.uses_tls = take_prefix(&host, "mqtts://");
	if (strchr(host, '@'))
		return log_error(
			"--broker: others could read a password there; give --user and --password-file");
	if (!bridge.uses_tls && !take_prefix(&host, "mqtt://"))
		return log_error(
			"give --broker mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS");
	len = strcspn(host, "/");
	buf_printf(&address, "tcp:%.*s", (int)len, host);
	if (!strchr(strrchr(host, ']') ?: host, ':'))
		buf_printf(&address, ":%u", bridge.uses_tls ? TLS_PORT : PORT);
	why = address_parse(&bridge.broker, buf_text(&address));
	buf_free(&address);
	if (why || !*bridge.broker.name || !bridge.broker.port ||
	    strlen(host + len) > 1)
		return log_error(
			"--broker %s: give a host and a port, such as mqtt://broker:1883",
			bridge.url);
	return 0;
}

/* It stands in topics as it is. */
static int check_name(const char *flag, const char *name)
{
	struct buf level = { 0 };
	bool is_plain;

	key_add_level(&level, name ?: "");
	is_plain = !name || (*name && !strcmp(buf_text(&level), name));
	buf_free(&level);
	return is_plain ?
		       0 :
		       log_error(
			       "%s '%s': a name has 1 to 200 characters, and none of / + # %% @",
			       flag, name);
}

static int check_time(const char *flag, const char *text, u64 least_ns, u64 *ns)
{
	const char *why = parse_duration(text, ns);

	if (why)
		return log_error("%s %s: %s", flag, text, why);
	if (*ns < least_ns || *ns > HOUR_NS)
		return log_error("%s %s: give from %llu ms to an hour", flag,
				 text, least_ns / NSEC_PER_MSEC);
	return 0;
}

static int check_pairs(const struct flags *flags)
{
	bridge.format = !strcmp(flags->format, format_json.name) ?
				&format_json :
				&format_sparkplug;
	if (strcmp(flags->format, bridge.format->name) != 0)
		return log_error("--format %s: give json or sparkplug",
				 flags->format);
	if (bridge.format == &format_json &&
	    (bridge.group || bridge.primary_host))
		return log_error(
			"--group and --primary-host go with --format sparkplug");
	if (!bridge.uses_tls && (bridge.ca || bridge.cert))
		return log_error("--ca and --cert go with mqtts://");
	if (!bridge.cert != !bridge.key)
		return log_error("--cert and --key go together");
	if (bridge.password_file && !bridge.user)
		return log_error("--password-file goes with --user");
	return 0;
}

static int check_flags(const struct flags *flags)
{
	static char host[HOST_NAME_MAX + 1];
	u64 keep_alive_ns;

	gethostname(host, sizeof(host) - 1);
	bridge.name = bridge.name ?: host;
	if (check_url() || link_check_gateway() || check_pairs(flags) ||
	    check_name("--name", bridge.name) ||
	    check_name("--group", bridge.group) ||
	    check_name("--primary-host", bridge.primary_host) ||
	    check_time("--interval", flags->interval, 0, &bridge.interval_ns) ||
	    check_time("--retry", flags->retry, 100 * NSEC_PER_MSEC,
		       &bridge.retry_ns) ||
	    check_time("--keep-alive", flags->keep_alive, 5ULL * NSEC_PER_SEC,
		       &keep_alive_ns))
		return -1;
	bridge.keep_alive_s = keep_alive_ns / NSEC_PER_SEC;
	bridge.group = bridge.group ?: "cia309";
	return broker_check();
}

static int serve(void)
{
	setpriority(PRIO_PROCESS, 0, NICENESS);
	srand48(wall_clock_ns() ^ getpid());
	if (loop_init(&bridge.loop) || follow_start() || broker_start())
		return EXIT_FAILURE;
	log_start(&bridge.loop);
	if (bridge.password_file && !bridge.uses_tls)
		log_warning(
			"the password goes over the network as it is; mqtts:// would hide it");
	log_info("ready, as %s", bridge.name);
	sd_notify(0, "READY=1");
	loop_run(&bridge.loop);

	bridge.is_stopping = true;
	mirror_set_online(false);
	follow_stop();
	broker_stop();
	mirror_free();
	log_stop(LOG_PATIENCE_MS);
	loop_destroy(&bridge.loop);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct flags flags = { "json", "100ms", "30s", "30s" };
	int err = take_flags(&flags, argc, argv) ?: check_flags(&flags);

	if (err)
		return err > 0 ? EXIT_SUCCESS : EXIT_USAGE;
	return serve();
}
