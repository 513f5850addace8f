/** Waits are timed, not sampled, so chance gives no bound for them. This many points of share stand in for one. */
export const WAIT_NOISE_POINTS = 1;

export const WAIT_NOISE_RULE = `Waits are timed, not sampled: a change in them counts as noise if it is at most ${WAIT_NOISE_POINTS}% of all the waiting.`;
