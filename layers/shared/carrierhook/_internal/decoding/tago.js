// A TagoIO payload parser is a script that rewrites the global list `payload`, so its input is set before it loads.
(function ({ gather, otherTime, hex }, text) {
  const input = JSON.parse(text), GIVEN = Symbol(), seconds = Math.floor(Date.now() / 1000);
  const entries = (values) => Object.entries(values).map(([variable, value]) => ({ variable, value, [GIVEN]: value }));
  const hide = (object, name, value) => Object.defineProperty(object, name, { value, writable: true });
  let list = [], isRead = false, isWritten = false, lacksParameter = false;

  if (input?.bytes) {
    const data = hex(input.bytes), port = input.fPort;
    list = entries({ data, payload: data, port, fport: port });
    // Some parsers insist on what one network's callback holds. In the list, these would pass for readings.
    const spares = entries({
      payload_raw: data, payload_hex: data, fPort: port, FPort: port, time: seconds, timestamp: seconds,
      type: undefined, latitude: undefined, longitude: undefined,
    });
    hide(list, "find", function (fits) {
      return [].find.call(this, fits) ?? (this.every((entry) => entry && GIVEN in entry) ? spares.find(fits) : undefined);
    });
  }
  Object.defineProperty(globalThis, "payload", {
    configurable: true,
    get: () => ((isRead ||= !isWritten), list),
    set: (value) => ((isWritten = true), (list = value)),
  });
  globalThis.device = { tags: Object.entries(input?.variables ?? {}).map(([key, value]) => ({ key, value })), params: [] };
  hide(device.params, "find", function (fits) {
    const found = [].find.call(this, fits);
    return (lacksParameter ||= !found), found;
  });

  function decode() {
    const readings = [], errors = [], warnings = [];
    let point;
    for (const entry of [list].flat(2)) {
      if (entry == null || (typeof entry === "object" && GIVEN in entry && entry[GIVEN] === entry.value)) continue;
      const { variable, value, unit, metadata, time, location } = entry;
      if (variable == null) errors.push(`the parser gave an entry with no variable: ${JSON.stringify(entry)}`);
      else if (/^parser?_error$/.test(variable)) errors.push(value || variable);
      else if (value !== undefined || location || metadata) {
        const [longitude, latitude] = location?.coordinates ?? [location?.lng, location?.lat];
        if (latitude != null && longitude != null) point ??= { latitude, longitude };
        const elsewhere = point && point.latitude === latitude && point.longitude === longitude ? undefined : location;
        readings.push([String(variable), value, { unit, metadata, time: otherTime(time), location: elsewhere }]);
      }
    }
    for (const [name, degrees] of Object.entries(point ?? {})) {
      if (!readings.some(([other, value]) => other === name && value == degrees)) readings.push([name, degrees]);
    }
    if (lacksParameter) {
      warnings.push('the parser looked for a device parameter that is not set; to set one, start the file with '
        + 'device.params.push({ key: "NAME", value: "VALUE" });');
    }
    return { data: readings.length ? gather(readings) : undefined, errors, warnings };
  }
  // A script that brings its own list would give the same readings for every message.
  return () => (isRead ? decode : undefined);
});
