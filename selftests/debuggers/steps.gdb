# SPDX-License-Identifier: MIT
# Run the second call of stepped() one instruction at a time.
break *stepped
ignore 1 1
run steps
delete
set suppress-cli-notifications on
set $return = *(void **)$sp
set $steps = 0
while $pc != $return && $steps < 50000
	stepi
	set $steps++
end
printf "returned %d after %d steps\n", $pc == $return, $steps
continue
