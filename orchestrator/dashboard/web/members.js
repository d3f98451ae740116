// The members of a link, in a lab whose routers put them to sleep. Other labs' rows have no `awake_members`.

export const isBundle = (row) => "awake_members" in row && row.members > 1;

export const awakeCapacity = (row) => (row.capacity && "awake_members" in row ? (row.capacity * row.awake_members) / row.members : row.capacity);

// Loads are sums of floats, so a link that is exactly full may pass its capacity by a little.
export const isOverloaded = (row) => row.power === null || (row.load > 0 && row.capacity !== null && row.load > awakeCapacity(row) * (1 + 1e-9));

export const shortMembers = (row) => `${row.awake_members}${row.waking_members ? `+${row.waking_members}` : ""}/${row.members}`;

export const membersText = (row) =>
  `${row.awake_members} of ${row.members} member${row.members > 1 ? "s" : ""} awake${row.waking_members ? `, ${row.waking_members} waking` : ""}`;

// Where the IGP routes: why a link that is awake may carry nothing, or "".
export const igpState = (row) =>
  [row.drained && `drained at cost ${row.cost}`, row.adjacent === false && row.up && !row.asleep && "no adjacency yet"].filter(Boolean).join(", ");

export const sleepState = (row) => (row.waking_members ? "waking" : "asleep");
