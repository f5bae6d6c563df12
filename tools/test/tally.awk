# SPDX-License-Identifier: MIT
# Turn the kselftest runner's TAP into one line per test case: "passed: ...",
# "failed: ..." or "skipped: ...". The runner prefixes a program's own TAP with
# "# ". Set "place" to a label and "status" to the runner's exit status.

function verdict(line)
{
	if (line ~ /^(# )?not ok / || line ~ / # XPASS/)
		return "failed"
	return line ~ / # (SKIP|XFAIL)/ ? "skipped" : "passed"
}

function record(result, what)
{
	print result ": " place ": " what
}

/^1\.\.[0-9]+$/ {
	programs_planned = substr($0, 4) + 0
}

/^# selftests: / {
	program = $NF
	planned = cases = failures = 0
}

/^# 1\.\.[0-9]+/ {
	planned = substr($2, 4) + 0
}

/^# (not )?ok [0-9]+/ {
	name = $0
	sub(/^# (not )?ok [0-9]+ */, "", name)
	record(verdict($0), program ": " name)
	cases++
	failures += verdict($0) == "failed"
}

# The program itself counts if it has no cases, or if they do not explain its end.
/^(not )?ok [0-9]+ selftests: / {
	programs++
	name = $0
	sub(/^[^:]*: [^:]*: /, "", name)
	if (planned && cases != planned)
		record("failed", name " (ran " cases " of " planned " cases)")
	else if (!cases || (verdict($0) == "failed" && (!failures || / # TIMEOUT/)))
		record(verdict($0), name)
}

/^tmvm: / {
	reason = ", " $0
}

END {
	if (status || !programs || programs != programs_planned)
		record("failed", "exit status " status " after " programs + 0 " of " \
		       programs_planned + 0 " programs" reason)
}
