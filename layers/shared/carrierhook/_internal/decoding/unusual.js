// What the harness needs only for unusual values. It is compiled when one comes, so the usual message does not pay for it.
({
  // What stands for a value in JSON, and what the value is if JSON would quietly turn it into null or {}.
  judge(given, member) {
    if (given instanceof Number) member = Number(given);
    if (given instanceof ArrayBuffer) return [[...new Uint8Array(given)]];
    if (given instanceof DataView) return [[...new Uint8Array(given.buffer, given.byteOffset, given.byteLength)]];
    if (ArrayBuffer.isView(given)) return [Array.from(given)];
    if (member instanceof Error) return [member.message];
    if (given instanceof Date && isNaN(given)) return [member, "an invalid Date"];
    const kind = typeof member, other = [Map, Set, Promise, RegExp].find((type) => member instanceof type);
    if (kind === "number" && !isFinite(member)) return [member, String(member)];
    return [member, ["bigint", "function", "symbol"].includes(kind) ? `a ${kind}` : other && `a ${other.name}`];
  },
  // The binding tells only what has a text, and only up to the first NUL.
  tellable(thrown) {
    const isError = thrown instanceof Error;
    const said = typeof thrown === "object" && !isError ? JSON.stringify(thrown) : String(thrown);
    return { toString: () => said.replaceAll("\0", "\\0"), stack: isError ? thrown.stack : undefined };
  },
});
