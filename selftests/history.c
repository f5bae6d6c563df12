// SPDX-License-Identifier: MIT
/*
 * Workers run random transactions, with snapshots and closed children among
 * them, while they are preempted, migrated, revoked, stopped and killed.  Some
 * use the ioctls alone.  Every round's history is opaque; with a barrier that
 * lacks one step, it is not.
 *
 * TM_TEST_SECONDS sets the length of each case.  TM_TEST_SEED repeats the random
 * choices, though not their timing.
 */

#include <signal.h>
#include <sys/mman.h>

#include <kselftest_harness.h>

#include "lib/member.h"
#include "lib/raw.h"
#include "lib/torture.h"

#define ROUND		(40 * MSEC)
#define TIME_LIMIT	3600
#define REGION_SIZE	(1 << 20)

/* What the rounds of one case have in common, and what happened in them. */
struct campaign {
	uint64_t random;
	struct tm_region *region;
	int region_fd;
	int fd;			/* for threads that use the ioctls alone, or -1 */
	uint32_t *cells;
	uint32_t (*load)(uint32_t *cell);
	uint32_t (*load_for_store)(uint32_t *cell);

	long rounds, runs, aborted, stops, deaths;
	struct torture_counts counts;
};

static struct campaign campaign = { .fd = -1 };

static uint32_t below(uint32_t limit)
{
	return torture_random(&campaign.random, limit);
}

/* A signal cannot stop one thread of a process, so its handler sleeps. */
static void nap(int signal)
{
	int saved_errno = errno;

	sleep_ns(TORTURE_NAP);
	errno = saved_errno;
}

static void prepare(bool in_region)
{
	const struct sigaction action = { .sa_handler = nap, .sa_flags = SA_RESTART };

	campaign.random = env_number("TM_TEST_SEED", now_ns() % 1000000);
	fprintf(stderr, "# TM_TEST_SEED=%lu\n", campaign.random);
	if (in_region) {
		campaign.region_fd = empty_memfd();
		campaign.region = tm_region_from_fd(campaign.region_fd, REGION_SIZE);
		CHECK_TM(campaign.region);
		campaign.cells = tm_region_root(campaign.region, TORTURE_BYTES);
		CHECK_TM(campaign.cells);
		return;
	}
	CHECK(!sigaction(SIGUSR1, &action, NULL));
	campaign.cells = map_private(TORTURE_BYTES);
	if (!on_backend("local")) {
		campaign.fd = raw_open_domain(NULL);
		CHECK(campaign.fd >= 0);
	}
}

static bool is_raw(const struct torturer *worker)
{
	return (worker - worker->torture->workers) % 4 == 2;
}

static void *work_as_thread(void *arg)
{
	struct torturer *worker = arg;

	worker->fd = is_raw(worker) ? campaign.fd : -1;
	torture_work(worker);
	return NULL;
}

static void work_as_process(void *arg)
{
	struct torturer *worker = arg;

	worker->fd = is_raw(worker) ? raw_open_region(campaign.region_fd, NULL) : -1;
	CHECK(!is_raw(worker) || worker->fd >= 0);
	torture_work(worker);
}

static void start(struct torture *torture, struct torturer *worker)
{
	*worker = (struct torturer){ .torture = torture, .random = below(UINT32_MAX) };
	if (campaign.region)
		worker->pid = start_member(work_as_process, worker);
	else
		worker->thread = spawn(work_as_thread, worker);
}

static void stop(const struct torturer *worker)
{
	campaign.stops++;
	if (!campaign.region) {
		CHECK(!pthread_kill(worker->thread, SIGUSR1));
		return;
	}
	strike(worker->pid, SIGSTOP);
	sleep_ns(below(MSEC));
	CHECK(!kill(worker->pid, SIGCONT));
}

static void replace(struct torturer *worker)
{
	if (campaign.region) {
		strike(worker->pid, SIGKILL);
	} else {
		POKE(&worker->doomed, true);
		join(worker->thread);
	}
	start(worker->torture, worker);
}

static void tally(const struct torture *torture)
{
	campaign.rounds++;
	campaign.runs += torture->nr_runs;
	for (uint32_t i = 0; i < torture->nr_runs; i++) {
		campaign.aborted += torture->runs[i].outcome == RUN_ABORTED;
		campaign.deaths += !torture->runs[i].end;
	}
	campaign.counts = torture->counts;
}

/* Every third round is left in peace, for races that need full speed. */
static enum verdict play_round(FILE *report)
{
	static const uint32_t crowds[] = { 5, 3, 8, 2, TORTURE_WORKERS };
	uint32_t nr_workers = crowds[campaign.rounds % (ARRAY_SIZE(crowds) - !!campaign.region)];
	struct torture *torture = map_shared(sizeof(*torture));
	enum verdict verdict;

	memset(campaign.cells, 0, TORTURE_BYTES);
	torture->region = campaign.region;
	torture->cells = campaign.cells;
	torture->nr_cells = HISTORY_CELLS >> below(3);
	torture->noisy = campaign.rounds % 3 != 2;
	torture->load = campaign.load;
	torture->load_for_store = campaign.load_for_store;
	torture->counts = campaign.counts;
	for (uint32_t i = 0; i < nr_workers; i++)
		start(torture, &torture->workers[i]);

	WAIT_UNTIL(PEEK(&torture->nr_runs) > 10 * nr_workers);
	for (int64_t end = now_ns() + ROUND; now_ns() < end;) {
		struct torturer *worker = &torture->workers[below(nr_workers)];

		sleep_ns(below(2 * MSEC));
		if (torture->noisy && below(3))
			stop(worker);
		else if (torture->noisy)
			replace(worker);
	}

	POKE(&torture->over, true);
	for (uint32_t i = 0; i < nr_workers; i++) {
		if (campaign.region)
			CHECK(!wait_child(torture->workers[i].pid));
		else
			join(torture->workers[i].thread);
	}
	torture_audit(torture);
	verdict = check_opacity(torture->runs, torture->nr_runs, report);
	tally(torture);
	CHECK(!munmap(torture, sizeof(*torture)));
	return verdict;
}

static bool everything_happened(void)
{
	const struct torture_counts *counts = &campaign.counts;

	if (!on_backend("local") && (!counts->revoked || (nr_cpus() > 1 && !counts->migrations)))
		return false;
	return campaign.stops && campaign.deaths && counts->cycles && counts->summary_hits;
}

static void check_rounds(void)
{
	const struct torture_counts *counts = &campaign.counts;
	/* Without the module there is one case, which gets the time of all. */
	int64_t usual = have_module() ? 400 * MSEC : 2 * SEC;
	int64_t end = now_ns() + (env_number("TM_TEST_SECONDS", 0) * SEC ?: usual);

	while (now_ns() < end || !everything_happened()) {
		CHECK(now_ns() < end + TEST_PATIENCE);
		CHECK(play_round(stderr) == OPAQUE);
	}
	fprintf(stderr, "# %ld rounds, %ld runs, %ld aborted; %ld stops, %ld deaths in a run\n",
		campaign.rounds, campaign.runs, campaign.aborted, campaign.stops, campaign.deaths);
	fprintf(stderr, "# %lu stalls, %lu cycles, %lu summary hits, %lu migrations, %lu revoked\n",
		counts->stalls, counts->cycles, counts->summary_hits, counts->migrations,
		counts->revoked);
}

BACKEND_FIXTURE(threads);
ON_EVERY_BACKEND(threads);

TEST_F_TIMEOUT(threads, opaque, TIME_LIMIT)
{
	prepare(false);
	check_rounds();
}

REGION_FIXTURE(processes);

TEST_F_TIMEOUT(processes, opaque, TIME_LIMIT)
{
	prepare(true);
	check_rounds();
}

/* Barriers that lack one step each, put together from the parts of the real ones. */

static bool is_held(uint32_t *cell)
{
	return tm_get(&tm_fast.directory[tm_slot_at(cell)]) & TM_ENTRY_HELD;
}

static uint32_t load_without_signing(uint32_t *cell)
{
	return tm_fast.load_span && !is_held(cell) ? PEEK(cell) : tm_load(cell);
}

static uint32_t load_without_directory(uint32_t *cell)
{
	uint32_t slot = tm_slot_at(cell);

	if (tm_fast.load_span && !tm_has_read(tm_member(&tm_fast.view, tm_fast.id), slot))
		tm_sign(slot);
	return tm_load(cell);
}

static uint32_t take_without_signatures(uint32_t *cell)
{
	uint32_t slot = tm_slot_at(cell);
	uint64_t entry = tm_get(&tm_fast.directory[slot]);

	if (!(entry & TM_ENTRY_HELD))
		tm_take(tm_key(cell), slot, entry);
	return tm_load_for_store(cell);
}

/* This one harms only runs that store nothing. */
static uint32_t snapshot_without_versions(uint32_t *cell)
{
	return tm_fast.snapshot_span && !is_held(cell) ? PEEK(cell) : tm_load(cell);
}

static void check_caught(uint32_t (*load)(uint32_t *), uint32_t (*load_for_store)(uint32_t *))
{
	int64_t end = now_ns() + TEST_PATIENCE;

	prepare(false);
	campaign.load = load;
	campaign.load_for_store = load_for_store;
	while (play_round(NULL) == OPAQUE)
		CHECK(now_ns() < end);
}

BACKEND_FIXTURE(broken);
ON_BACKEND(broken, local);

TEST_F(broken, reader_does_not_sign)
{
	check_caught(load_without_signing, NULL);
}

TEST_F(broken, reader_ignores_directory)
{
	check_caught(load_without_directory, NULL);
}

TEST_F(broken, writer_ignores_signatures)
{
	check_caught(NULL, take_without_signatures);
}

TEST_F(broken, snapshot_ignores_versions)
{
	check_caught(snapshot_without_versions, NULL);
}

TEST_HARNESS_MAIN
