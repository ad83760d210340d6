// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309-web: its flags, its start and its end. */
#include <arpa/inet.h>
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/text.h"
#include "web/stream.h"

#define EXIT_USAGE 2
#define LOG_PATIENCE_MS 200
/* On a CPU that it shares with the daemon, the PLC comes first. */
#define NICENESS 10
#define USUAL_SESSION_NS (8 * 3600 * (u64)NSEC_PER_SEC)
#define LONGEST_SESSION_NS (400 * 24 * 3600 * (u64)NSEC_PER_SEC)
/* What is larger goes back to the system when it is freed. */
#define MAPPED_SIZE (128 << 10)

static const char usage[] =
	"Usage: cia309-web [OPTION]...\n"
	"The console of the CANopen gateway, and its HTTP API.\n"
	"\n"
	"  --gateway ADDRESS    tcp:HOST:PORT or unix:PATH (the local daemon)\n"
	"  --listen HOST:PORT   where it serves (127.0.0.1:8309)\n"
	"  --users FILE         who may log in; with nobody, it only reads\n"
	"  --cert FILE          serve HTTPS with this certificate\n"
	"  --key FILE           and this key\n"
	"  --behind-proxy       a proxy in front does the TLS\n"
	"  --host NAME          a further name of this machine; may be repeated\n"
	"  --session-time TIME  how long a login lasts (T#8h)\n"
	"  --add-user NAME      add or change a user, whose password it asks for\n"
	"  --role ROLE          of that user: viewer, operator or admin\n"
	"  --remove-user NAME   remove a user, with all tokens\n"
	"  --help, --version\n"
	"\n"
	"Any address but loopback needs users and TLS, or else --behind-proxy.\n";

struct flags {
	const char *listen, *added, *removed, *role, *session;
	struct address address;
};

/* Returns 1 if it has done all that was asked. */
static int take_flags(struct flags *flags, int argc, char **argv)
{
	static const struct option options[] = {
		{ "gateway", required_argument, NULL, 'g' },
		{ "listen", required_argument, NULL, 'l' },
		{ "users", required_argument, NULL, 'u' },
		{ "cert", required_argument, NULL, 'c' },
		{ "key", required_argument, NULL, 'k' },
		{ "behind-proxy", no_argument, NULL, 'p' },
		{ "host", required_argument, NULL, 'H' },
		{ "session-time", required_argument, NULL, 's' },
		{ "add-user", required_argument, NULL, 'a' },
		{ "role", required_argument, NULL, 'r' },
		{ "remove-user", required_argument, NULL, 'd' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 }
	};
	const char **const texts[] = {
		['g'] = &link_gateway,	 ['l'] = &flags->listen,
		['u'] = &web.users,	 ['c'] = &web.cert,
		['k'] = &web.key,	 ['s'] = &flags->session,
		['a'] = &flags->added,	 ['r'] = &flags->role,
		['d'] = &flags->removed,
	};
	unsigned int hosts = 0;
	int flag;

	while ((flag = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (flag == '?' || (flag == 'H' && hosts == MAX_HOSTS))
			return log_error(flag == '?' ?
						 "try --help" :
						 "there may be 16 of --host");
		if (flag == 'h' || flag == 'V') {
			fputs(flag == 'h' ? usage :
					    "cia309-web " CIA309_VERSION "\n",
			      stdout);
			return 1;
		}
		if (flag == 'p')
			web.is_behind_proxy = true;
		else if (flag == 'H')
			web.hosts[hosts++] = optarg;
		else
			*texts[flag] = optarg;
	}
	return optind < argc ? log_error("spare argument '%s'; try --help",
					 argv[optind]) :
			       0;
}

static int check_flags(struct flags *flags)
{
	const char *why, *place = flags->listen ?: "127.0.0.1:8309";
	struct buf address = { 0 };

	if (link_check_gateway())
		return -1;
	take_prefix(&place, "tcp:");
	buf_printf(&address, "tcp:%s", place);
	why = address_parse(&flags->address, buf_text(&address));
	buf_free(&address);
	if (why)
		return log_error(
			"--listen %s: give a host and a port, such as 127.0.0.1:8309",
			place);
	web.session_ns = USUAL_SESSION_NS;
	why = flags->session ? parse_duration(flags->session, &web.session_ns) :
			       NULL;
	if (why || !web.session_ns || web.session_ns > LONGEST_SESSION_NS)
		return log_error("--session-time %s: %s", flags->session,
				 why ?: "out of range");
	if (!web.cert != !web.key)
		return log_error("--cert and --key go together");
	if (!flags->added != !flags->role)
		return log_error("--add-user and --role go together");
	if ((flags->added || flags->removed) &&
	    (!web.users || (flags->added && flags->removed)))
		return log_error(
			"one of --add-user and --remove-user goes with --users FILE");
	return 0;
}

/* On a terminal it is asked for twice, and not shown. */
static int read_password(char password[LONGEST_PASSWORD + 2])
{
	const char *typed;

	if (!isatty(STDIN_FILENO)) {
		if (!fgets(password, LONGEST_PASSWORD + 2, stdin))
			*password = '\0';
		password[strcspn(password, "\r\n")] = '\0';
	} else {
		/* cppcheck-suppress getpassCalled */
		snprintf(password, LONGEST_PASSWORD + 2, "%s",
			 getpass("Password: ") ?: "");
		/* cppcheck-suppress getpassCalled */
		typed = getpass("The same again: ");
		if (!typed ||
		    strncmp(typed, password, LONGEST_PASSWORD + 1) != 0)
			return log_error("the two passwords differ");
	}
	if (strlen(password) < SHORTEST_PASSWORD ||
	    strlen(password) > LONGEST_PASSWORD)
		return log_error("a password has %u to %u characters",
				 SHORTEST_PASSWORD, LONGEST_PASSWORD);
	return 0;
}

static int change_user(const struct flags *flags)
{
	const char *why, *name = flags->added ?: flags->removed;
	char password[LONGEST_PASSWORD + 2];
	struct account user = { .role = role_by_name(flags->role ?: "") };

	if (!is_user_name(name)) {
		log_error("a name has up to %u letters, digits and . _ @ -",
			  MAX_NAME);
		return EXIT_USAGE;
	}
	if (flags->added &&
	    (user.role ? read_password(password) :
			 log_error("a role is viewer, operator or admin")))
		return EXIT_USAGE;
	strcpy(user.user, name);
	why = flags->added && !password_hash(password, user.hash) ?
		      "cannot hash the password" :
		      accounts_change(&user, flags->added);
	explicit_bzero(password, sizeof(password));
	accounts_free();
	if (why)
		log_error("%s: %s", web.users, why);
	return why ? EXIT_FAILURE : EXIT_SUCCESS;
}

static bool is_loopback(int fd)
{
	struct sockaddr_storage bound = { 0 };
	socklen_t len = sizeof(bound);

	getsockname(fd, (struct sockaddr *)&bound, &len);
	if (bound.ss_family == AF_INET)
		return ntohl(((struct sockaddr_in *)&bound)->sin_addr.s_addr) >>
			       IN_CLASSA_NSHIFT ==
		       IN_LOOPBACKNET;
	return bound.ss_family == AF_INET6 &&
	       IN6_IS_ADDR_LOOPBACK(
		       &((struct sockaddr_in6 *)&bound)->sin6_addr);
}

static int check_exposure(int fd, const struct address *address)
{
	const struct buf *accounts = accounts_get();

	if (!accounts)
		return -1;
	if (!is_loopback(fd) && !web.is_behind_proxy &&
	    (!accounts->len || !web.cert))
		return log_error(
			"%s is not loopback, and so needs %s; or --behind-proxy, if a proxy in front sees to that",
			address->name,
			!accounts->len ? "users, and --cert with --key" :
					 "--cert and --key");
	if (!accounts->len && web.users && web.is_behind_proxy) {
		log_warning("%s has no users, so nobody gets in", web.users);
	} else if (!accounts->len) {
		sessions_open_to_all();
		log_info("there are no users, so the console only reads");
	}
	return 0;
}

static int serve(struct address *address)
{
	int fd = address_listen(address);
	bool has_colon = strchr(address->name, ':');

	if (fd < 0) {
		log_error("cannot listen on %s, port %u: %s", address->name,
			  address->port, strerror(-fd));
		return EXIT_FAILURE;
	}
	if (check_exposure(fd, address))
		return EXIT_USAGE;
	/* If that is inherited as ignored, the exit status of cia309ctl is lost. */
	signal(SIGCHLD, SIG_DFL);
	setpriority(PRIO_PROCESS, 0, NICENESS);
	if (loop_init(&web.loop) || http_start(fd) || live_start())
		return EXIT_FAILURE;
	streams_start();
	log_start(&web.loop);
	log_info("ready on http%s://%s%s%s:%u", web.cert ? "s" : "",
		 has_colon ? "[" : "", address->name, has_colon ? "]" : "",
		 address->port);
	sd_notify(0, "READY=1");
	loop_run(&web.loop);

	live_stop();
	http_stop();
	accounts_free();
	log_stop(LOG_PATIENCE_MS);
	loop_destroy(&web.loop);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct flags flags = { 0 };
	int err = take_flags(&flags, argc, argv) ?: check_flags(&flags);

	if (err)
		return err > 0 ? EXIT_SUCCESS : EXIT_USAGE;
	mallopt(M_MMAP_THRESHOLD, MAPPED_SIZE);
	mallopt(M_ARENA_MAX, 2);
	return flags.added || flags.removed ? change_user(&flags) :
					      serve(&flags.address);
}
