// For the adapters, whose decoders give readings one by one, and may give a name many times.
({
  // An object of [name, value, details] entries. A repeated name is numbered, and a detail is named after its reading.
  gather(entries) {
    const data = Object.create(null), given = new Set(entries.map(([name]) => name)), counts = new Map();
    function numbered(name) {
      let count = counts.get(name) ?? 1, free;
      do free = `${name}_${++count}`; while (free in data || given.has(free));
      return counts.set(name, count), free;
    }
    for (const [wanted, value, details] of entries) {
      const name = wanted in data ? numbered(wanted) : wanted;
      data[name] = value;
      for (const [kind, detail] of Object.entries(details ?? {})) {
        const beside = `${name}_${kind}`;
        if (detail != null && detail !== "") data[beside in data || given.has(beside) ? numbered(beside) : beside] = detail;
      }
    }
    return data;
  },
  // A reading's time, unless it is the message's own. Decoders give Dates, texts, seconds and milliseconds.
  otherTime(time) {
    const isNow = [+new Date(time), time * 1000].some((moment) => Math.abs(moment - Date.now()) < 1000);
    return isNow ? undefined : time;
  },
  hex: (bytes) => Array.from(bytes, (byte) => (byte & 255).toString(16).padStart(2, "0")).join(""),
});
