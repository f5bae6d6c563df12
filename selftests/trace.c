// SPDX-License-Identifier: MIT
/*
 * Each tracepoint fires with the right fields, and the hotspot example ranks
 * addresses by their conflicts.  One CPU is online: see development.md.
 */
#include <kselftest_harness.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/tm_protocol.h>
#include <stdarg.h>

#include "lib/party.h"

#define TRACEFS		"/sys/kernel/tracing/"

static char trace[1 << 18];

FIXTURE(tracing) {};
FIXTURE_VARIANT(tracing) { const char *backend; bool in_region; };
ON_BACKEND(tracing, kernel);
IN_REGION(tracing, ioctl);

FIXTURE_SETUP(tracing)
{
	glob_t files;

	REQUIRE_GUEST();
	REQUIRE_BACKEND(variant->backend);
	glob("/sys/devices/system/cpu/cpu[1-9]*/online", 0, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc; i++)
		ASSERT_EQ(0, change_setting(files.gl_pathv[i], "0"));
	globfree(&files);
	domain_set_up(variant->in_region);
}

FIXTURE_TEARDOWN_PARENT(tracing)
{
	restore_settings();
}

static unsigned long key_of(long *word)
{
	return domain_region ? tm_region_offset(domain_region, word) : (unsigned long)word;
}

/* The id of the one domain that this process has open. */
static unsigned long domain_id(void)
{
	char text[2048], *field = NULL;
	glob_t files;

	CHECK(!glob("/proc/self/fdinfo/*", 0, NULL, &files));
	for (size_t i = 0; !field && i < files.gl_pathc; i++)
		if (read_file(files.gl_pathv[i], text, sizeof(text)))
			field = strstr(text, "tm-domain:\t");
	globfree(&files);
	CHECK(field);
	return strtoul(strchr(field, '\t'), NULL, 10);
}

/* What follows the first such text after @from.  Fails the test if there is none. */
static __attribute__((format(printf, 2, 3)))
const char *find(const char *from, const char *format, ...)
{
	const char *found;
	char text[256];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	found = strstr(from, text);
	if (!found) {
		fprintf(stderr, "%.4096s", trace);
		test_die(__FILE__, __LINE__, text);
	}
	return found + strlen(text);
}

static void read_all(FILE *file)
{
	CHECK(file);
	trace[fread(trace, 1, sizeof(trace) - 1, file)] = '\0';
}

/* A store that is preempted may be logged twice, so this notes the log's length. */
static int read_two_and_write(void *nr_undo)
{
	long *length = nr_undo;

	tm_store(CELL(0), tm_load(CELL(1)) + tm_load(CELL(2)) + 10);
	*length = tm_fast.guard.log->top.nr_undo;
	party_pause_once();
	return 0;
}

/* A holder sleeps, and is revoked for one who has stalled on it for a known time. */
TEST_F(tracing, tells_of_a_revocation)
{
	const unsigned long domain = domain_id();
	struct party *holder, *waiter;
	int64_t start = now_ns(), ns;
	const char *at;
	long nr_undo;
	FILE *file;

	ASSERT_EQ(0, change_setting(TRACEFS "events/tm/enable", "1"));
	holder = party_run_to_pause(0, read_two_and_write, CELL(3));
	nr_undo = *CELL(3);
	ASSERT_GE(nr_undo, 1);
	WAIT_UNTIL(thread_state(holder->tid) == 'S');
	set_param("grace_us", 50 * MSEC / USEC);
	waiter = party_run(0, increment_word, CELL(0));
	ASSERT_EQ(0, party_wait(waiter));
	ASSERT_EQ(1, *CELL(0));
	ASSERT_EQ(0, party_finish(holder));
	ASSERT_EQ(10, *CELL(0));

	file = fopen(TRACEFS "trace_pipe", "r");
	ASSERT_EQ(0, write_file(TRACEFS "events/tm/enable", "0"));
	ASSERT_NE(NULL, file);
	ASSERT_EQ(0, fcntl(fileno(file), F_SETFL, O_NONBLOCK));
	read_all(file);
	fclose(file);

	at = find(trace, "tm_suspend: domain=%lu context=%u folded=2\n", domain, holder->id);
	at = find(at, "tm_conflict: domain=%lu context=%u owner=%u address=%#lx write=1\n", domain,
		  waiter->id, holder->id, key_of(CELL(0)));
	at = find(at, "tm_revoke: domain=%lu context=%u tid=%d nr_undo=%ld dead=0\n", domain,
		  holder->id, holder->tid, nr_undo);
	at = find(at, "tm_stall: domain=%lu context=%u owner=%u ns=", domain, waiter->id,
		  holder->id);
	ns = strtoll(at, NULL, 10);
	EXPECT_GE(ns, 50 * MSEC);
	EXPECT_LT(ns, now_ns() - start);
	find(at, "tm_resume: domain=%lu context=%u folded=0\n", domain, holder->id);
}

static void fight_over(long *word, int (*body)(void *))
{
	struct party *holder = party_hold(0, word), *waiter = party_run(0, body, word);

	party_wait_stalled(waiter);
	CHECK(!party_finish(holder));
	party_wait(waiter);
}

struct pipes {
	int in[2], out[2];
};

static void exec_hotspot(void *arg)
{
	const struct pipes *pipes = arg;

	CHECK(dup2(pipes->in[0], STDIN_FILENO) >= 0 && dup2(pipes->out[1], STDOUT_FILENO) >= 0);
	CHECK(!chdir(getenv("SRC_DIR") ?: "."));
	execl("tools/examples/hotspot", "hotspot", "sh", "-c", "echo; read line; exit 7", NULL);
	CHECK(!"exec");
}

TEST_F(tracing, hotspot_ranks_addresses)
{
	const unsigned long domain = domain_id();
	struct pipes pipes;
	char expected[256];
	FILE *output;
	pid_t pid;

	ASSERT_EQ(0, pipe2(pipes.in, O_CLOEXEC) || pipe2(pipes.out, O_CLOEXEC));
	pid = start_member(exec_hotspot, &pipes);
	close(pipes.out[1]);
	output = fdopen(pipes.out[0], "r");
	ASSERT_EQ('\n', fgetc(output));

	fight_over(CELL(3), increment_word);
	fight_over(CELL(5), increment_word);
	fight_over(CELL(5), load_word);
	fight_over(CELL(5), increment_word);
	ASSERT_EQ(1, write(pipes.in[1], "\n", 1));
	read_all(output);
	fclose(output);
	EXPECT_EQ(7, wait_child(pid));

	snprintf(expected, sizeof(expected),
		 "CONFLICTS    WRITES DOMAIN ADDRESS\n%9d %9d %6lu %#lx\n%9d %9d %6lu %#lx\n",
		 3, 2, domain, key_of(CELL(5)), 1, 1, domain, key_of(CELL(3)));
	EXPECT_STREQ(expected, trace);
}

TEST_HARNESS_MAIN
