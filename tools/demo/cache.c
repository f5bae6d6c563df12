// SPDX-License-Identifier: MIT
/*
 * Worker processes hammer a shared cache, while one after another is killed or
 * stopped at a random moment. After each kill the cache is checked. A stop
 * lasts until the others have got on, or is counted as having halted them.
 */
#include <err.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scene.h"
#include "store.h"

#define WORKERS		3
#define ROUNDS		10	/* of some stops, and then a kill */
#define STOPS_PER_ROUND	3
#define LONGEST_STOP	0.1
#define PAUSE		0.001

struct worker {
	_Alignas(64) uint64_t operations;
	uint64_t hits;
	uint64_t wrong_values;
};

struct outcome {
	unsigned int damaging_kills;
	unsigned int halting_stops;
	struct worker sum;
};

struct crew {
	const struct store *store;
	unsigned int seed;
	pid_t pids[WORKERS];
	struct worker *workers;		/* shared; each passes to its owner's successor */
};

void *map_shared(size_t size)
{
	void *p = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (p == MAP_FAILED)
		err(EXIT_FAILURE, "cannot map shared memory");
	return p;
}

/* A value repeats one byte, which follows from its key and its size. */
bool is_right_value(uint32_t key, const void *value, size_t size)
{
	const unsigned char *bytes = value;

	return bytes[0] == (unsigned char)(key + size) && !memcmp(bytes, bytes + 1, size - 1);
}

static void operate(const struct store *store, struct worker *worker, unsigned int *seed)
{
	unsigned char value[STORE_MAX_VALUE];
	uint32_t key = rand_r(seed) % STORE_KEYS;
	size_t size;

	if (rand_r(seed) % 2) {
		size = 1 + rand_r(seed) % STORE_MAX_VALUE;
		memset(value, (unsigned char)(key + size), size);
		store->set(key, value, size);
		return;
	}
	size = store->get(key, value);
	if (!size)
		return;
	worker->hits++;
	worker->wrong_values += !is_right_value(key, value, size);
}

static void hire(struct crew *crew, int i)
{
	struct worker *worker = &crew->workers[i];
	unsigned int seed = rand_r(&crew->seed);
	pid_t parent = getpid();

	crew->pids[i] = fork();
	if (crew->pids[i] < 0)
		err(EXIT_FAILURE, "cannot start a worker");
	if (crew->pids[i])
		return;
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent)
		_exit(EXIT_FAILURE);
	for (;;) {
		operate(crew->store, worker, &seed);
		__atomic_store_n(&worker->operations, worker->operations + 1, __ATOMIC_RELAXED);
	}
}

/* Returns once SIGKILL or SIGSTOP has taken effect. */
static void strike(pid_t pid, int signo)
{
	int status;

	if (kill(pid, signo) || waitpid(pid, &status, signo == SIGSTOP ? WUNTRACED : 0) < 0)
		err(EXIT_FAILURE, "cannot signal a worker");
	if (signo == SIGSTOP ? !WIFSTOPPED(status) :
			       !WIFSIGNALED(status) || WTERMSIG(status) != signo)
		errx(EXIT_FAILURE, "a worker failed by itself");
}

static uint64_t operations(const struct crew *crew)
{
	uint64_t sum = 0;

	for (int i = 0; i < WORKERS; i++)
		sum += __atomic_load_n(&crew->workers[i].operations, __ATOMIC_RELAXED);
	return sum;
}

/* Each may have one finished operation still to count, so it takes more than that. */
static bool gets_on(const struct crew *crew, double seconds)
{
	uint64_t goal = operations(crew) + WORKERS + 1;
	double end = now() + seconds;

	while (operations(crew) < goal && now() < end)
		sleep_for(PAUSE);
	return operations(crew) >= goal;
}

/* Lets them work for a while first. */
static int pick_victim(struct crew *crew)
{
	gets_on(crew, LONGEST_STOP);
	sleep_for(PAUSE * rand_r(&crew->seed) / RAND_MAX);
	return rand_r(&crew->seed) % WORKERS;
}

static void play_round(struct crew *crew, struct outcome *outcome)
{
	int victim;

	for (int i = 0; i < STOPS_PER_ROUND; i++) {
		victim = pick_victim(crew);
		strike(crew->pids[victim], SIGSTOP);
		outcome->halting_stops += !gets_on(crew, LONGEST_STOP);
		kill(crew->pids[victim], SIGCONT);
	}

	victim = pick_victim(crew);
	strike(crew->pids[victim], SIGKILL);
	outcome->damaging_kills += !crew->store->is_whole();
	hire(crew, victim);
}

/* Returns whether the cache was whole after the last worker's death too. */
static bool act(const struct store *store, unsigned int seed, struct outcome *outcome)
{
	struct crew crew = { .store = store, .seed = seed };
	double start = now();
	bool whole;

	crew.workers = map_shared(WORKERS * sizeof(*crew.workers));
	store->create();
	for (int i = 0; i < WORKERS; i++)
		hire(&crew, i);
	for (int round = 1; round <= ROUNDS; round++) {
		play_round(&crew, outcome);
		progress("killing and stopping", (now() - start) / round * (ROUNDS - round));
	}
	progress("", 0);

	for (int i = 0; i < WORKERS; i++) {
		strike(crew.pids[i], SIGKILL);
		outcome->sum.hits += crew.workers[i].hits;
		outcome->sum.wrong_values += crew.workers[i].wrong_values;
	}
	whole = store->is_whole();
	store->finish();
	munmap(crew.workers, WORKERS * sizeof(*crew.workers));
	printf("  %10u kills damaged it, and %u stops halted everybody, with %s\n",
	       outcome->damaging_kills, outcome->halting_stops, store->name);
	return whole;
}

void cache_scene(void)
{
	struct outcome mutex = {}, tm = {};
	unsigned int seed = getpid();
	bool whole;

	printf("A shared cache: %d processes suffer %d kills, and %d stops of up to %g s\n",
	       WORKERS, ROUNDS, ROUNDS * STOPS_PER_ROUND, LONGEST_STOP);
	if (!has_module()) {
		check_module(false, "tmcache passed every check");
		return;
	}
	/* If it is ignored, waitpid() has no status to give. */
	signal(SIGCHLD, SIG_DFL);
	act(&mutex_store, seed, &mutex);
	whole = act(&tm_cache_store, seed, &tm);

	check(whole && !tm.damaging_kills && tm.sum.hits && !tm.sum.wrong_values,
	      "tmcache passed every check, and %" PRIu64 " of %" PRIu64 " values read were wrong",
	      tm.sum.wrong_values, tm.sum.hits);
}
