// SPDX-License-Identifier: MIT
/* Other users of a test's domain. */

#include <linux/tm_protocol.h>
#include <unistd.h>

#include "party.h"

#define REGION_SIZE	(1 << 20)
#define NO_TRANSACTION	UINT_MAX

struct tm_region *domain_region;
struct cell *domain_cells;

static __thread struct party *me;

static int do_nothing(void *unused)
{
	return 0;
}

void domain_set_up(bool in_region)
{
	const size_t size = (NR_DOMAIN_CELLS + 1) * sizeof(struct cell);
	char *memory;

	if (!on_backend("local"))
		prefer_endless_grace();
	if (in_region) {
		domain_region = tm_region_from_fd(empty_memfd(), REGION_SIZE);
		CHECK_TM(domain_region);
	}
	memory = in_region ? tm_region_root(domain_region, size) : map_private(size);
	CHECK_TM(memory);
	domain_cells = (struct cell *)(memory + -(uintptr_t)memory % sizeof(struct cell));
	CHECK_TM(!domain_run(0, do_nothing, NULL));
}

int domain_run(unsigned int flags, int (*body)(void *), void *arg)
{
	return tm_run(domain_region, flags, body, arg);
}

int increment_word(void *word)
{
	tm_store((long *)word, tm_load_for_store((long *)word) + 1);
	return 0;
}

int load_word(void *word)
{
	return (int)tm_load((long *)word);
}

static int count_run(void *arg)
{
	POKE(&me->runs, me->runs + 1);
	return me->body(arg);
}

static void play(void *party)
{
	me = party;
	CHECK_TM(!domain_run(0, do_nothing, NULL));
	POKE(&me->tid, gettid());
	POKE(&me->id, tm_fast.id);
	me->result = me->flags == NO_TRANSACTION ? me->body(me->arg) :
						   domain_run(me->flags, count_run, me->arg);
	me->stats = my_stats();
	me->stats.commits--;
	flag_raise(&me->done);
}

static void *play_in_thread(void *party)
{
	play(party);
	return NULL;
}

struct party *party_run(unsigned int flags, int (*body)(void *), void *arg)
{
	struct party *party = map_shared(sizeof(*party));

	*party = (struct party){ .flags = flags, .body = body, .arg = arg };
	if (domain_region)
		start_member(play, party);
	else
		party->thread = spawn(play_in_thread, party);
	return party;
}

struct party *party_call(int (*fn)(void *), void *arg)
{
	return party_run(NO_TRANSACTION, fn, arg);
}

int party_wait(struct party *party)
{
	flag_wait(&party->done, 1);
	if (domain_region)
		CHECK(!wait_child(party->tid));
	else
		join(party->thread);
	return party->result;
}

void party_pause(void)
{
	flag_wait(&me->resumes, flag_raise(&me->pauses));
}

void party_pause_once(void)
{
	if (!flag_get(&me->pauses))
		party_pause();
}

void party_resume(struct party *party)
{
	flag_raise(&party->resumes);
}

int party_finish(struct party *party)
{
	party_resume(party);
	return party_wait(party);
}

struct party *party_run_to_pause(unsigned int flags, int (*body)(void *), void *arg)
{
	struct party *party = party_run(flags, body, arg);

	flag_wait(&party->pauses, 1);
	return party;
}

static int increment_and_pause(void *word)
{
	increment_word(word);
	party_pause_once();
	return 0;
}

struct party *party_hold(unsigned int flags, long *word)
{
	return party_run_to_pause(flags, increment_and_pause, word);
}

void party_wait_stalled(const struct party *party)
{
	WAIT_UNTIL(PEEK(&party->id) && tm_waits_for(&tm_fast.view, party->id) &&
		   thread_state(party->tid) == 'S');
}

void party_wait_watching(const struct party *party, int runs)
{
	WAIT_UNTIL(PEEK(&party->runs) >= runs &&
		   PEEK(&tm_member(&tm_fast.view, party->id)->reads) == TM_READS_WATCH &&
		   thread_state(party->tid) == 'S');
}
