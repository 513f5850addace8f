import type { Shortfall } from '../../model/run.ts';

/** What the kernel's own records say went missing. */

export const RING_FULL: Shortfall = {
  kind: 'lost',
  cause: 'samples or other records lost because a kernel buffer was full; a larger event count avoids this',
};

export const DROPPED_BY_HARDWARE: Shortfall = { kind: 'lost', cause: 'samples lost in the sampling hardware' };

export const THROTTLED: Shortfall = {
  kind: 'degraded',
  cause: 'gaps where the kernel paused sampling because it was too frequent; a larger event count avoids this',
};

export const UNFOLLOWED: Shortfall = {
  kind: 'degraded',
  cause: 'programs went unsampled because they are setuid, setgid or unreadable; only --system-wide can see those',
};
