/** The guest acts on the host's files as the user who runs operf, so it has that user's ids. */
export const USER_ID = process.getuid?.() ?? 0;
export const GROUP_ID = process.getgid?.() ?? 0;
