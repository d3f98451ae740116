// The time of day in a lab that plays a series. Its clock may run at any speed, and that may change.

// `day(seconds)` turns the lab's seconds into the day's, `when(day)` turns them back, and `text(day)` is the time of day.
export function dayClock({ series, clock_speeds: speeds = [[0, 1]] }) {
  const legs = [];
  for (const [seconds, speed] of speeds) legs.push({ seconds, speed, day: legs.length ? dayOn(legs.at(-1), seconds) : 0 });
  const legAt = (key, value) => legs.findLast((leg) => leg[key] <= value) ?? legs[0];
  const [hours, minutes] = series.start.split(" ").at(-1).split(":").map(Number);
  return {
    day: (seconds) => dayOn(legAt("seconds", seconds), seconds),
    when(day) {
      const leg = legAt("day", day);
      return leg.seconds + (day - leg.day) / leg.speed;
    },
    // After the first day, it says which one.
    text(day) {
      const time = new Date(1000 * (3600 * hours + 60 * minutes + Math.round(day)));
      const days = Math.floor(time / 86_400_000);
      return `${days ? `day ${days + 1}, ` : ""}${time.toISOString().slice(11, 16)}`;
    },
  };
}

const dayOn = (leg, seconds) => leg.day + (seconds - leg.seconds) * leg.speed;
