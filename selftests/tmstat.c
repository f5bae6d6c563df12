// SPDX-License-Identifier: MIT
/* tmstat, and the fdinfo behind it, say what known transactions did, and only to their user. */
#include <kselftest_harness.h>
#include <fcntl.h>
#include <grp.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "lib/party.h"
#include "lib/raw.h"

#define NOBODY		65534

#define ARGS(...)	((char *[]){ "tmstat", __VA_ARGS__, NULL })

static char output[1 << 14];

FIXTURE(tmstat) {};

FIXTURE_SETUP(tmstat)
{
	REQUIRE_MACHINE();
	REQUIRE_BACKEND("kernel");
	ASSERT_EQ(0, prctl(PR_SET_NAME, "subject"));
}

FIXTURE_TEARDOWN_PARENT(tmstat)
{
	restore_settings();
}

static void become(uid_t uid)
{
	CHECK(!setgroups(0, NULL) && !setgid(uid) && !setuid(uid));
	CHECK(!prctl(PR_SET_DUMPABLE, 1) && !prctl(PR_SET_PDEATHSIG, SIGKILL));
}

struct run {
	uid_t uid;
	char **argv;
	int pipe[2];
	pid_t pid;
	FILE *out;
};

static void exec_tmstat(void *arg)
{
	const struct run *run = arg;
	int program = open(BUILD_DIR "/bin/tmstat", O_RDONLY | O_CLOEXEC);

	CHECK(program >= 0 && dup2(run->pipe[1], STDOUT_FILENO) >= 0);
	become(run->uid);
	CHECK(!fexecve(program, run->argv, environ));
}

static struct run start_tmstat(uid_t uid, char **argv)
{
	struct run run = { .uid = uid, .argv = argv };

	CHECK(!pipe2(run.pipe, O_CLOEXEC));
	run.pid = start_child(exec_tmstat, &run);
	close(run.pipe[1]);
	run.out = fdopen(run.pipe[0], "r");
	CHECK(run.out);
	return run;
}

/* Fills output[], with each run of spaces as one. */
static void tmstat(uid_t uid, char **argv)
{
	struct run run = start_tmstat(uid, argv);
	size_t len = 0;

	for (int c; (c = fgetc(run.out)) != EOF;) {
		CHECK((c == '\n' || (c >= ' ' && c <= '~')) && len < sizeof(output) - 1);
		if (c != ' ' || !len || output[len - 1] != ' ')
			output[len++] = c;
	}
	output[len] = '\0';
	fclose(run.out);
	CHECK(!wait_child(run.pid));
}

/* Fails the test unless the output has this text, in which @ stands for any number. */
static __attribute__((format(printf, 1, 2))) void shows(const char *format, ...)
{
	char text[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	for (const char *start = output; *start; start++) {
		const char *want = text, *at = start;

		for (; *want && (*want == '@' || *want == *at); want++)
			at += *want == '@' ? strspn(at, "0123456789") : 1;
		if (!*want)
			return;
	}
	fputs(output, stderr);
	test_die(__FILE__, __LINE__, text);
}

static int occurrences(const char *text)
{
	int n = 0;

	for (const char *at = output; (at = strstr(at, text)); at++)
		n++;
	return n;
}

static int refuse(void *unused)
{
	return 1;
}

static void commit(int fd, int times)
{
	while (times--)
		CHECK(!raw_begin(fd) && !raw_commit(fd));
}

static void idle(void *unused)
{
	for (;;)
		pause();
}

/* The counts of threads that have exited stay. */
TEST_F(tmstat, counts_by_reason)
{
	struct party *holder, *waiter;
	struct tm_stats mine;

	domain_set_up(false);
	for (int i = 0; i < 3; i++)
		ASSERT_EQ(1, domain_run(0, refuse, NULL));
	holder = party_hold(0, CELL(0));
	set_param("grace_us", 1000);
	waiter = party_run(0, increment_word, CELL(0));
	ASSERT_EQ(0, party_wait(waiter));
	ASSERT_EQ(0, party_finish(holder));
	mine = my_stats();

	tmstat(0, ARGS("--"));
	shows(" PID DOMAIN CTX ACT COMMITS ABORTS CYCLE EXPL RETRY SNAP REVOKED STALLS SWITCHES ");
	shows(" %d @ 1 0 5 4 0 3 0 0 1 %lu @ 0 subject -\n", getpid(),
	      mine.stalls + holder->stats.stalls + waiter->stats.stalls);
	tmstat(0, ARGS("--json"));
	shows("\"commits\":5,\"aborts\":4,\"aborts_cycle\":0,\"aborts_explicit\":3,");
	shows("\"revoked\":1,");
	EXPECT_GE(strtoul(strstr(output, "\"switches\":") + 11, NULL, 10),
		  holder->stats.switches + waiter->stats.switches);
	EXPECT_GT(holder->stats.switches, 0);
}

static int read_two_and_pause(void *unused)
{
	load_word(CELL(0));
	load_word(CELL(1));
	party_pause_once();
	return 0;
}

TEST_F(tmstat, waits_between_processes)
{
	struct party *holder, *waiter;
	unsigned long offset;
	char pid[16];

	domain_set_up(true);
	offset = tm_region_offset(domain_region, CELL(1));
	holder = party_run_to_pause(0, read_two_and_pause, NULL);
	waiter = party_run(0, increment_word, CELL(1));
	party_wait_stalled(waiter);
	WAIT_UNTIL(thread_state(holder->tid) == 'S');

	tmstat(0, ARGS("--"));
	shows("\n 3 @ 3 2 @ 0 0 0 0 0 0 1 @ 2 /memfd:region (deleted)\n");
	shows("\n%d/%d (subject) waits to write %#lx in domain @ for %d/%d (subject), %s\n",
	      waiter->tid, waiter->tid, offset, holder->tid, holder->tid, "active, off CPU");

	snprintf(pid, sizeof(pid), "%d", holder->tid);
	tmstat(0, ARGS("--json", "--pid", pid));
	shows("\"processes\":[{\"pid\":%d,", holder->tid);
	EXPECT_EQ(1, occurrences("{\"pid\":"));
	shows("\"summary_filled\":2,\"summary_size\":262144}],\"regions\":[{\"processes\":3,");
	shows("\"address\":\"%#lx\",\"write\":true,\"waiter\":{\"context\":%u,\"pid\":%d,", offset,
	      waiter->id, waiter->tid);
	shows("\"owner\":{\"context\":%u,\"pid\":%d,", holder->id, holder->tid);

	ASSERT_EQ(0, party_finish(holder));
	ASSERT_EQ(0, party_wait(waiter));
	tmstat(0, ARGS("--json"));
	shows("\"waits\":[]}\n");
}

/* Two files, one attached and one not, each duplicated and inherited. */
TEST_F(tmstat, counts_a_file_once)
{
	int first = raw_open_domain(NULL), second = raw_open_domain(NULL);
	pid_t heir;

	ASSERT_LT(0, raw_attach(first));
	commit(first, 3);
	ASSERT_EQ(0, raw_detach(first));
	ASSERT_LT(0, raw_attach(second));
	commit(second, 4);
	ASSERT_TRUE(dup(first) >= 0 && dup(second) >= 0);
	heir = start_member(idle, NULL);

	tmstat(0, ARGS("--json"));
	shows("\"contexts\":1,\"active\":0,\"commits\":7,");
	EXPECT_EQ(1, occurrences("\"subject\""));
	strike(heir, SIGKILL);
}

TEST_F(tmstat, intervals_show_the_change)
{
	int fd = raw_open_domain(NULL);
	long total = 0, last = -1;
	struct run run;

	ASSERT_LT(0, raw_attach(fd));
	commit(fd, 5);
	run = start_tmstat(0, ARGS("--json", "0.02"));
	ASSERT_NE(NULL, fgets(output, sizeof(output), run.out));
	shows("{\"interval\":null,");
	shows("\"commits\":5,");

	commit(fd, 2);
	for (int i = 0; i < 500 && (total < 2 || last); i++) {
		ASSERT_NE(NULL, fgets(output, sizeof(output), run.out));
		ASSERT_TRUE(strtod(strchr(output, ':') + 1, NULL) >= 0.0199);
		shows("\"commits\":");
		last = strtol(strstr(output, "\"commits\":") + 10, NULL, 10);
		total += last;
	}
	EXPECT_EQ(2, total);
	strike(run.pid, SIGKILL);
}

TEST_F(tmstat, escapes_names)
{
	/* Valid UTF-8 of two and four bytes; then overlong, a surrogate, and cut short. */
	int region = memfd_create("\033[2J\n\\040\xc2\x9b\xf0\x9f\x98\x80\xc0\xaf\xed\xa0\x80\xe2",
				  MFD_CLOEXEC);

	ASSERT_NE(NULL, tm_region_from_fd(region, 1 << 16));
	ASSERT_EQ(0, prctl(PR_SET_NAME, "a b\n\"\\\033]\x7f\xff"));

	tmstat(0, ARGS("--"));
	shows(" a\\x20b\\x0a\"\\x5c\\x1b]\\x7f\\xff /memfd:\\x1b[2J\\x0a\\x5c040\\xc2\\x9b\\xf0");
	tmstat(0, ARGS("--json"));
	shows("\"command\":\"a b\\u000a\\\"\\\\\\u001b]\\u007f\\ufffd\",");
	shows("\"/memfd:\\u001b[2J\\u000a\\\\040\\u009b\\ud83d\\ude00%s (deleted)\",",
	      "\\ufffd\\ufffd\\ufffd\\ufffd\\ufffd\\ufffd");
}

static int increment_as_nobody(void *word)
{
	become(NOBODY);
	CHECK(!prctl(PR_SET_NAME, "stranger"));
	/* A file is its opener's, and a child opens its own. */
	return party_wait(party_run(0, increment_word, word));
}

/* The stranger waits for root in a region, and has inherited a descriptor of root's. */
TEST_F(tmstat, hides_other_users)
{
	int inherited = raw_open_domain(NULL);
	struct party *holder, *stranger;

	domain_set_up(true);
	holder = party_hold(0, CELL(0));
	stranger = party_call(increment_as_nobody, CELL(0));
	WAIT_UNTIL(PEEK(&tm_fast.view.sched->nr_stalled));
	ASSERT_LE(0, inherited);

	tmstat(0, ARGS("--"));
	shows(" subject -\n");
	shows(" for %d/%d (subject), ", holder->tid, holder->tid);

	tmstat(NOBODY, ARGS("--"));
	shows(" stranger /memfd:region (deleted)\n");
	shows(" for context %u, not visible\n", holder->id);
	EXPECT_EQ(0, occurrences("subject"));
	EXPECT_EQ(0, occurrences(" -\n"));

	ASSERT_EQ(0, party_finish(holder));
	ASSERT_EQ(0, party_wait(stranger));
}

static bool shows_domain(int fd)
{
	char path[64], text[1024];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	CHECK(read_file(path, text, sizeof(text)));
	return strstr(text, "tm-domain:");
}

static void look_at_inherited(void *fds)
{
	CHECK(shows_domain(((int *)fds)[0]) && !shows_domain(((int *)fds)[1]));
}

static void hand_down_files(void *unused)
{
	int fds[2];

	become(NOBODY);
	fds[0] = raw_open_domain(NULL);
	CHECK(!prctl(PR_SET_DUMPABLE, 0));
	fds[1] = raw_open_domain(NULL);
	CHECK(!prctl(PR_SET_DUMPABLE, 1) && shows_domain(fds[1]));
	CHECK(!run_child(look_at_inherited, fds));
}

TEST_F(tmstat, hides_what_was_not_dumpable)
{
	EXPECT_EQ(0, run_child(hand_down_files, NULL));
}

static void *outlive_first_thread(void *ready)
{
	attach_thread();
	flag_raise(ready);
	idle(NULL);
	return NULL;
}

static void lose_first_thread(void *ready)
{
	spawn(outlive_first_thread, ready);
	syscall(SYS_exit, 0);
}

TEST_F(tmstat, first_thread_has_exited)
{
	struct flag *ready = map_shared(sizeof(*ready));
	pid_t pid = start_member(lose_first_thread, ready);

	flag_wait(ready, 1);
	WAIT_UNTIL(thread_state(pid) == 'Z');
	tmstat(0, ARGS("--"));
	strike(pid, SIGKILL);
	shows(" %d @ 1 0 1 0 ", pid);
}

TEST_HARNESS_MAIN
