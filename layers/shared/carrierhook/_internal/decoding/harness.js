// Runs before each codec, and gives the function through which the engine calls it.
(function (now, unusualSource) {
  const { parse, stringify } = JSON, evaluate = eval, Clock = Date, quiet = () => {};
  globalThis.module = { exports: (globalThis.exports = {}) };
  globalThis.console = new Proxy({}, { get: () => quiet });

  // A message must decode alike whenever it is read, so the clock stands still and chance repeats itself.
  Clock.now = () => now;
  globalThis.Date = Clock.prototype.constructor = new Proxy(Clock, {
    construct: (_, given, kind) => Reflect.construct(Clock, given.length ? given : [now], kind),
    apply: () => String(new Clock(now)),
  });
  let seed = 20231;
  Math.random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  globalThis.performance = { now: () => 0 };

  let compiled;
  const unusual = () => (compiled ??= evaluate(unusualSource));
  function find(name) {
    const exported = evaluate("module")?.exports;
    const places = [evaluate(`typeof ${name} === "function" && ${name}`), exported?.[name], exported?.default?.[name]];
    const offers = ["Decoder", "Decode", "consume"].includes(exported?.name) ? exported.name : "decodeUplink";
    if (name === offers) places.push(exported, exported?.default);
    return places.find((place) => typeof place === "function");
  }
  const bound = (name) => find(name)?.bind(evaluate("module")?.exports);

  // The binding cannot convert a long string that was joined from parts, so each answer comes straight from stringify.
  return function (name, text, adapted) {
    const decodes = name !== "encodeDownlink";
    const called = decodes ? adapted?.(bound, find) ?? bound("decodeUplink") : bound(name);
    const older = !called && decodes && bound("Decoder");
    if (!called && !older) return "{}";
    if (!name) return '{"value":true}';
    const input = parse(text), answer = { value: null, unfit: [], missed: undefined }, paths = new Map();
    if (decodes) {
      input.recvTime = new Clock(now);
      // In arithmetic, a byte that is not there counts as 0. Only a read that misses the array reaches its prototype.
      const get = (array, key) => (typeof key === "string" && key > 0 && (answer.missed ??= +key), array[key]);
      Object.setPrototypeOf(input.bytes, new Proxy([], { get }));
    }
    try {
      answer.value = called ? called(input) : { data: older(input.bytes, input.fPort, input.variables) };
    } catch (thrown) {
      throw thrown === null ? thrown : unusual().tellable(thrown);
    }

    return stringify(answer, function (key, member) {
      const given = this[key], kind = typeof member;
      if (given == null || kind === "string" || kind === "boolean" || Number.isFinite(member)) return member;
      const isPlain = kind === "object" && (given.constructor === Object || Array.isArray(given)) && given === member;
      const path = paths.has(this) ? `${paths.get(this)}.${key}` : "";
      const [fit, what] = isPlain ? [member] : unusual().judge(given, member);
      if (!what) return paths.set(fit, path), fit;
      answer.unfit.push(`${path.slice(".value.".length) || "the result"} is ${what}, which JSON cannot hold`);
    });
  };
});
