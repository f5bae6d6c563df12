// SPDX-License-Identifier: MIT
/* What the test programs share. */

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "test.h"

#define PARAMETERS	"/sys/module/tm/parameters"
#define MAX_SETTINGS	32

/* Shared by all the program's processes, so that a survivor can restore them. */
static struct {
	int count;
	struct {
		char path[128];
		char text[64];
	} old[MAX_SETTINGS];
} *settings;

static cpu_set_t allowed_cpus;
static pid_t first_process;
long test_slowness;

static void __attribute__((constructor)) start_program(void)
{
	settings = map_shared(sizeof(*settings));
	first_process = getpid();
	test_slowness = env_number("TM_TEST_SLOWNESS", 1);
	CHECK(test_slowness >= 1);
	CHECK(!sched_getaffinity(0, sizeof(allowed_cpus), &allowed_cpus));
}

/* A test that timed out had no teardown. */
static void __attribute__((destructor)) end_program(void)
{
	if (getpid() == first_process)
		restore_settings();
}

/* The harness times each case with alarm(), which the linker sends here. */
unsigned int __real_alarm(unsigned int seconds);
unsigned int __wrap_alarm(unsigned int seconds)
{
	return __real_alarm(seconds * test_slowness);
}

long env_number(const char *name, long otherwise)
{
	const char *text = getenv(name);
	long number;
	char *end;

	if (!text)
		return otherwise;
	number = strtol(text, &end, 10);
	if (end == text || *end) {
		fprintf(stderr, "# %s must be a number, not '%s'\n", name, text);
		_exit(1);
	}
	return number;
}

void test_die(const char *file, int line, const char *what)
{
	fprintf(stderr, "# %s:%d: failed: %s (errno %d)\n", file, line, what, errno);
	_exit(1);
}

void test_pause(int64_t deadline, const char *file, int line, const char *what)
{
	if (now_ns() > deadline)
		test_die(file, line, what);
	sleep_ns(50 * USEC);
}

bool have_module(void)
{
	int fd = open("/dev/tm", O_RDWR | O_CLOEXEC);

	if (fd < 0)
		return false;
	close(fd);
	return true;
}

bool module_is_unused(void)
{
	return !number_in_file("/sys/module/tm/refcnt", "");
}

bool use_backend(const char *backend)
{
	restore_settings();
	CHECK(!setenv("TM_BACKEND", backend, 1));
	return !strcmp(backend, "local") || have_module();
}

bool on_backend(const char *backend)
{
	return !strcmp(tm_backend(), backend);
}

bool may_change_machine(void)
{
	return !geteuid() && have_module() && !access(PARAMETERS "/grace_us", W_OK);
}

bool in_guest(void)
{
	return !access("/run/tmvm", F_OK);
}

bool read_file(const char *path, char *buf, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t n;

	if (fd < 0)
		return false;
	n = read(fd, buf, size - 1);
	close(fd);
	if (n < 0)
		return false;
	buf[n - (n && buf[n - 1] == '\n')] = 0;
	return true;
}

long number_in_file(const char *path, const char *key)
{
	char text[4096];
	const char *at;

	CHECK(read_file(path, text, sizeof(text)));
	at = strstr(text, key);
	CHECK(at);
	return strtol(at + strlen(key), NULL, 10);
}

int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC), err;

	if (fd < 0)
		return -errno;
	err = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return err;
}

/* Some files list every choice, as in "a [b] c". */
static void keep_choice(char *text)
{
	char *choice = strchr(text, '[');

	if (!choice)
		return;
	choice[strcspn(choice, "]")] = 0;
	choice++;
	memmove(text, choice, strlen(choice) + 1);
}

int change_setting(const char *path, const char *text)
{
	int i = 0;

	CHECK(may_change_machine());
	while (i < settings->count && strcmp(settings->old[i].path, path) != 0)
		i++;
	if (i == settings->count) {
		CHECK(i < MAX_SETTINGS && strlen(path) < sizeof(settings->old[i].path));
		strcpy(settings->old[i].path, path);
		if (!read_file(path, settings->old[i].text, sizeof(settings->old[i].text)))
			return -errno;
		keep_choice(settings->old[i].text);
		settings->count++;
	}
	return write_file(path, text);
}

void restore_settings(void)
{
	while (settings->count) {
		int i = --settings->count;

		if (write_file(settings->old[i].path, settings->old[i].text))
			fprintf(stderr, "# cannot restore %s\n", settings->old[i].path);
	}
}

long get_param(const char *name)
{
	char path[128];

	snprintf(path, sizeof(path), PARAMETERS "/%s", name);
	return number_in_file(path, "");
}

void set_param(const char *name, long value)
{
	char path[128], text[32];

	snprintf(path, sizeof(path), PARAMETERS "/%s", name);
	snprintf(text, sizeof(text), "%ld", value);
	CHECK(!change_setting(path, text));
}

int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SEC + now.tv_nsec;
}

void sleep_ns(int64_t ns)
{
	struct timespec left = { .tv_sec = ns / SEC, .tv_nsec = ns % SEC };

	while (nanosleep(&left, &left))
		CHECK(errno == EINTR);
}

void spin_ns(int64_t ns)
{
	int64_t end = now_ns() + ns;

	while (now_ns() < end)
		;
}

int nr_cpus(void)
{
	return CPU_COUNT(&allowed_cpus);
}

int nth_cpu(int n)
{
	int cpu = 0;

	for (n %= nr_cpus(); !CPU_ISSET(cpu, &allowed_cpus) || n--; cpu++)
		;
	return cpu;
}

void pin(int n)
{
	int cpu = nth_cpu(n);
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	CHECK(!sched_setaffinity(0, sizeof(set), &set));
}

void unpin(void)
{
	CHECK(!sched_setaffinity(0, sizeof(allowed_cpus), &allowed_cpus));
}

pthread_t spawn(void *(*fn)(void *), void *arg)
{
	pthread_t thread;

	errno = pthread_create(&thread, NULL, fn, arg);
	CHECK(!errno);
	return thread;
}

void *join(pthread_t thread)
{
	void *result;

	errno = pthread_join(thread, &result);
	CHECK(!errno);
	return result;
}

void forbid_system_calls(void)
{
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
#ifdef __SANITIZE_ADDRESS__
		/* ASan calls it before every function that does not return. */
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_sigaltstack, 1, 0),
#endif
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
	};
	struct sock_fprog program = { sizeof(filter) / sizeof(*filter), filter };

	CHECK(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
	CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program));
}

char thread_state(pid_t tid)
{
	char path[64], text[128];
	const char *name_end;

	snprintf(path, sizeof(path), "/proc/%d/task/%d/stat", tid, tid);
	if (!read_file(path, text, sizeof(text)))
		return 0;
	name_end = strrchr(text, ')');
	return name_end ? name_end[2] : 0;
}

int flag_get(const struct flag *flag)
{
	return __atomic_load_n(&flag->value, __ATOMIC_SEQ_CST);
}

static void flag_wake(struct flag *flag)
{
	syscall(SYS_futex, &flag->value, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

void flag_set(struct flag *flag, int value)
{
	__atomic_store_n(&flag->value, value, __ATOMIC_SEQ_CST);
	flag_wake(flag);
}

int flag_raise(struct flag *flag)
{
	int value = __atomic_add_fetch(&flag->value, 1, __ATOMIC_SEQ_CST);

	flag_wake(flag);
	return value;
}

void flag_wait(struct flag *flag, int value)
{
	const struct timespec slice = { .tv_sec = 1 };
	int64_t deadline = now_ns() + TEST_PATIENCE;
	int seen;

	while ((seen = flag_get(flag)) < value) {
		CHECK(now_ns() < deadline);
		syscall(SYS_futex, &flag->value, FUTEX_WAIT, seen, &slice, NULL, 0);
	}
}

void flag_spin(const struct flag *flag, int value)
{
	int64_t deadline = now_ns() + TEST_PATIENCE;

	while (flag_get(flag) < value)
		CHECK(now_ns() < deadline);
}

static void *map_zeroes(size_t size, int flags)
{
	void *p = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);

	CHECK(p != MAP_FAILED);
	return p;
}

void *map_private(size_t size)
{
	return map_zeroes(size, MAP_PRIVATE);
}

void *map_shared(size_t size)
{
	return map_zeroes(size, MAP_SHARED);
}

struct tm_stats my_stats(void)
{
	struct tm_stats stats;

	CHECK(!tm_stats(&stats, sizeof(stats)));
	return stats;
}

void attach_thread(void)
{
	if (tm_begin())
		test_die(__FILE__, __LINE__, tm_last_error());
	tm_commit();
}
