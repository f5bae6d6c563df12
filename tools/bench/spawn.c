// SPDX-License-Identifier: MIT
/* The parent's side of a job. */
#include <err.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "job.h"
#include "system.h"

static void set_environment(const struct system *system, const char *itm_dir)
{
	if (system->value)
		setenv(system->variable, system->value, true);
	else if (system->variable)
		unsetenv(system->variable);
	if (system->replaces_libitm)
		setenv("LD_LIBRARY_PATH", itm_dir, true);
}

/* The timer survives exec, and SIGALRM kills the child whatever its threads are doing. */
static void set_deadline(double seconds)
{
	struct itimerval timer = { .it_value = { seconds, fmod(seconds, 1) * 1e6 } };
	sigset_t none;

	signal(SIGALRM, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	setitimer(ITIMER_REAL, &timer, NULL);
}

static void exec_child(int fd)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	/* Whatever a peer prints stays out of the report. */
	if (dup2(fd, STDIN_FILENO) >= 0 && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0)
		execl("/proc/self/exe", "tmbench", JOB_ARGUMENT, NULL);
	warn("cannot execute /proc/self/exe");
	_exit(EXIT_FAILURE);
}

static void explain_death(struct job *job, int status, double timeout)
{
	if (WIFEXITED(status)) {
		job->outcome = OUTCOME_ERROR;
		snprintf(job->message, sizeof(job->message), "exited early with status %d",
			 WEXITSTATUS(status));
	} else if (WTERMSIG(status) == SIGALRM) {
		job->outcome = OUTCOME_HUNG;
		snprintf(job->message, sizeof(job->message), "killed after %g s of overtime",
			 timeout);
	} else {
		job->outcome = OUTCOME_CRASHED;
		snprintf(job->message, sizeof(job->message), "%s", strsignal(WTERMSIG(status)));
	}
}

void job_spawn(struct job *job, double timeout, const char *itm_dir)
{
	int fd = memfd_create("tmbench", 0);
	int status;
	pid_t pid;

	if (fd < 0 || pwrite(fd, job, sizeof(*job), 0) != sizeof(*job))
		err(EXIT_FAILURE, "cannot write the job");

	signal(SIGCHLD, SIG_DFL);
	pid = fork();
	if (pid < 0)
		err(EXIT_FAILURE, "fork");
	if (!pid) {
		set_environment(&systems[job->system], itm_dir);
		set_deadline(job->duration * (1 + WARM_UP) + timeout);
		exec_child(fd);
	}

	if (waitpid(pid, &status, 0) < 0)
		err(EXIT_FAILURE, "waitpid");
	if (pread(fd, job, sizeof(*job), 0) != sizeof(*job))
		err(EXIT_FAILURE, "cannot read the job");
	close(fd);
	if (status || !job->finished)
		explain_death(job, status, timeout);
}
