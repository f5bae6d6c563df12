/* SPDX-License-Identifier: MIT */
/*
 * A Spin model of the protocol, for three threads and two slots.
 *
 * Isolation: a load returns the committed value or the thread's own, and no
 * store hits what an unsettled transaction has loaded or stored.  A snapshot
 * sees one committed state.
 * Atomicity: in the end, memory holds just what was committed.
 * No deadlock: in the end, each living thread is done and each entry is free.
 */

#include "scenario.pml"
#include "memory.pml"
#include "sched.pml"
#include "revoke.pml"
#include "thread.pml"

#define OVER(id)	(finished[id] && !inside[id] || dead[id] || !program[id * LENGTH])

init
{
	atomic {
		read_scenario();
		running[0] = 1; running[1] = 2; running[2] = 3;
		place[1] = RUNNING; place[2] = RUNNING; place[3] = RUNNING;
		run scheduler();
		run revoker();
		run store_buffer(1); run store_buffer(2); run store_buffer(3);
		run thread(1); run thread(2); run thread(3)
	}
	atomic {
		timeout;
		assert(OVER(1) && OVER(2) && OVER(3));
		assert(mem[ENTRY(0)] < HELD && mem[ENTRY(1)] < HELD);
		assert(mem[DATA(0)] == committed[0] && mem[DATA(1)] == committed[1])
	}
}
