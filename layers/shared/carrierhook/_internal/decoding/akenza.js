// An akenza uplink decoder has `consume(event)`, and calls `emit` with each sample.
(function ({ gather, otherTime, hex }) {
  const pairs = (digits) => digits.match(/.{1,2}/g) ?? [];
  const nibble = (digit) => parseInt(digit, 16).toString(2).padStart(4, "0");
  const toBits = (digits) => (/^[0-9a-f]*$/i.test(digits) ? digits.replace(/./g, nibble) : "");
  const unsigned = (bits) => parseInt(bits, 2);
  const signed = (bits) => (/^[01]+$/.test(bits) ? Number(BigInt.asIntN(bits.length, BigInt(`0b${bits}`))) : NaN);
  const fromBase64 = (text) => Array.from(atob(text), (letter) => letter.charCodeAt(0));
  globalThis.Bits = {
    hexToBits: toBits,
    bitsToUnsigned: unsigned,
    bitsToSigned: signed,
    base64ToBits: (text) => toBits(hex(fromBase64(text))),
    base64ToBytes: fromBase64,
  };
  globalThis.Hex = {
    hexToBytes: (digits) => pairs(digits).map((pair) => parseInt(pair, 16)),
    bytesToHex: hex,
    hexLittleEndianToBigEndian: (digits, isSigned = true) =>
      (isSigned ? signed : unsigned)(toBits((digits.match(/../g) ?? []).reverse().join(""))),
  };

  const readings = [], errors = [], warnings = new Set();
  let point;
  globalThis.emit = (kind, emitted) => {
    if (kind === "state") return void warnings.add("the decoder saves state, but each message is decoded with none");
    if (kind !== "sample") return void warnings.add(typeof emitted === "string" ? emitted : JSON.stringify(emitted));
    const { data, topic, timestamp } = emitted ?? {}, details = { time: otherTime(timestamp) };
    if (data == null) return;
    // A copy, because decoders fill one object again for the next sample.
    const sample = typeof data === "object" && !Array.isArray(data) ? Object.entries(data) : undefined;
    if (sample && (topic ?? "default") === "default") readings.push(...sample.map((pair) => [...pair, details]));
    else if (sample?.length !== 0) readings.push([String(topic ?? "default"), sample ? gather(sample) : data, details]);
    if (/^(gps|gnss|location|position)$/.test(topic)) point ??= { latitude: data.latitude, longitude: data.longitude };
  };

  // akenza's fields are named like `tankHeight`, and the tag for one is `tank_height`.
  function customFields(variables) {
    const fields = { ...variables };
    for (const [key, value] of Object.entries(variables)) {
      const humped = key.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
      if (!(humped in fields)) Object.defineProperty(fields, humped, { value, writable: true });
    }
    return fields;
  }

  function decode(consume, { bytes, fPort: port, recvTime, variables }) {
    const timestamp = recvTime.toISOString(), device = { customFields: customFields(variables), tags: [] };
    try {
      consume({ data: { payloadHex: hex(bytes), port }, uplinkMetrics: { port, timestamp }, timestamp, device, state: {} });
    } catch (thrown) {
      if (!readings.length || thrown === null || thrown instanceof InternalError) throw thrown;
      errors.push(String(thrown));
    }
    for (const [name, degrees] of Object.entries(point ?? {})) {
      if (degrees != null && !readings.some(([other]) => other === name)) readings.push([name, degrees]);
    }
    return { data: readings.length ? gather(readings) : undefined, errors, warnings: [...warnings] };
  }
  return (find) => {
    // Of the two, the one that calls the other is the entry.
    const consume = (!find("decodeUplink") || /\bdecodeUplink\b/.test(globalThis.consume)) && find("consume");
    return consume ? (input) => decode(consume, input) : undefined;
  };
});
