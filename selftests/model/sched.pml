/* SPDX-License-Identifier: MIT */
/* The running set and the summary: tm_protocol.h, kmod/sched.c and lib/running.c. */

#define NOWHERE		0
#define RUNNING		1
#define SUMMARY		2

byte nr_running = 3, running[3], nr_suspended, suspended, summary[2];
byte place[IDS], fold[IDS];
/* In place of the counter: a BIT() for each writer that read it and is yet to miss a move. */
byte unmoved;
bit sched_lock;
bit off_cpu[IDS], evicted[IDS], dead[IDS];

inline advance_moves(unless_omitted)
{
	unmoved = (OMIT(unless_omitted) -> unmoved : 0)
}

/* These two leave the last store, of the length, to their caller. */
inline running_remove(id)
{
	/* Spin backtracks wrongly over a store that changes its own index. */
	if
	:: d_step { running[0] == id -> running[0] = running[nr_running - 1] }
	:: d_step { running[0] != id && running[1] == id -> running[1] = running[nr_running - 1] }
	:: else
	fi;
	advance_moves(MOVES_REMOVE)
}

/* A scan looks at one slot, so the two counts may change in one step. */
inline summary_add(id)
{
	atomic { summary[0] = summary[0] + fold[id] % 2; summary[1] = summary[1] + fold[id] / 2 }
	suspended = suspended | BIT(id)
}

inline summary_remove(id)
{
	nr_suspended--;
	suspended = suspended & ~BIT(id);
	d_step {
		summary[0] = summary[0] - fold[id] % 2;
		summary[1] = summary[1] - fold[id] / 2;
		fold[id] = 0
	}
}

#define IN_PLACE(id)	(EXPOSED(id) && place[id] == RUNNING && !off_cpu[id] && !evicted[id])
#define CAN_SWITCH(id)	(IN_PLACE(id) && (queued[id] == 0 || OMIT(FENCE_SWITCH)))
#define CAN_ENTER(id)	((off_cpu[id] || evicted[id]) && !dead[id])
#define HAS_EVENT(id)	(!sched_lock && ((preemptions || kills) && CAN_SWITCH(id) || \
			 evictions && IN_PLACE(id) || CAN_ENTER(id)))

/* All that happens under sched_lock.  A thread leaves the CPU between any two of its steps. */
proctype scheduler()
{
	byte id;

idle:
	atomic {
		if
		:: HAS_EVENT(1) -> id = 1
		:: HAS_EVENT(2) -> id = 2
		:: HAS_EVENT(3) -> id = 3
		fi;
		if
		:: preemptions && CAN_SWITCH(id) -> preemptions--; off_cpu[id] = 1
		:: kills && CAN_SWITCH(id) -> kills--; off_cpu[id] = 1; dead[id] = 1
		:: evictions && IN_PLACE(id) -> evictions--; sched_lock = 1; goto evict
		:: CAN_ENTER(id) -> sched_lock = 1; goto enter
		fi;
		sched_lock = 1;
		fold[id] = mem[READS(id)];
		goto leave
	}

	/* Without its fence, the store would come after the load. */
evict:
	evicted[id] = !OMIT(FENCE_EVICT);
	fold[id] = mem[READS(id)];
	evicted[id] = 1;

leave:
	atomic {
		if
		:: fold[id] && unfoldable -> fold[id] = 0; evicted[id] = 0; goto unlock
		:: !fold[id] || !unfoldable && OMIT(ORDER_C) -> goto remove
		:: else -> goto add
		fi
	}
add:
	summary_add(id);
	atomic {
		nr_suspended++;
		place[id] = SUMMARY;
		if
		:: OMIT(ORDER_C) -> goto unlock
		:: else
		fi
	}
remove:
	running_remove(id);
	atomic {
		nr_running--;
		place[id] = (fold[id] -> SUMMARY : NOWHERE);
		if
		:: OMIT(ORDER_C) && fold[id] -> goto add
		:: else -> goto unlock
		fi
	}

	/* tm_running_add(), and then tm_summary_remove() */
enter:
	if
	:: atomic { place[id] != RUNNING && OMIT(ORDER_D) -> advance_moves(MOVES_ADD); goto append }
	:: atomic { place[id] != RUNNING && !OMIT(ORDER_D) -> running[nr_running] = id; goto append }
	:: atomic { else -> goto entered }
	fi;
append:
	atomic { running[nr_running] = id; nr_running++ }
	atomic {
		unmoved = (OMIT(MOVES_ADD) || OMIT(ORDER_D) || OMIT(ORDER_E) -> unmoved : 0);
		if
		:: place[id] == NOWHERE -> goto entered
		:: else
		fi
	}
	summary_remove(id);
entered:
	atomic {
		unmoved = (OMIT(ORDER_E) -> 0 : unmoved);
		place[id] = RUNNING;
		off_cpu[id] = 0;
		evicted[id] = 0;
		goto unlock
	}

unlock:
	atomic { sched_lock = 0; id = 0; goto idle }
}
