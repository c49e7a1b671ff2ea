// A ChirpStack v3 codec has `Decode(fPort, bytes, variables)`.
(() => (bound, find) => {
  // A Decode that takes the bytes first would make readings of the port.
  if (!(find("Decode")?.length > 1) || /^[^(]*\(\s*(byte|payload|data|buf|hex|raw)/i.test(find("Decode"))) return;
  return (input) => ({ data: bound("Decode")(input.fPort, input.bytes, input.variables) });
});
