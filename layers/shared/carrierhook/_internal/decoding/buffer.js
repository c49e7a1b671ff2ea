// The part of Node's Buffer that codecs use.
globalThis.Buffer = (() => {
  const codes = (text) => Array.from(text, (letter) => letter.charCodeAt(0));
  const letters = (bytes) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  const hex = (bytes, before = "") => Array.from(bytes, (byte) => before + (byte + 256).toString(16).slice(1)).join("");
  const UTF8 = /(%[0-7].)+|%[cd].%[89ab].|%e.(%[89ab].){2}|%f.(%[89ab].){3}|%../g;
  const character = (escaped) => { try { return decodeURIComponent(escaped); } catch { return "\ufffd"; } };
  const encodings = {
    hex: [(text) => (text.match(/[0-9a-f]{2}/giy) ?? []).map((pair) => parseInt(pair, 16)), hex],
    base64: [(text) => codes(atob(text)), (bytes) => btoa(letters(bytes))],
    utf8: [(text) => codes(unescape(encodeURIComponent(text))), (bytes) => hex(bytes, "%").replace(UTF8, character)],
    ascii: [codes, (bytes) => letters(bytes.map((byte) => byte & 127))],
    latin1: [codes, letters],
    binary: [codes, letters],
  };
  function encoding(name = "utf8") {
    const found = encodings[name.toLowerCase().replace("-", "")];
    if (!found) throw new TypeError(`Buffer has no encoding ${name}`);
    return found;
  }

  class Bytes extends Uint8Array {
    static from(value, ...more) {
      return typeof value === "string" ? new Bytes(encoding(more[0])[0](value)) : new Bytes(value, ...more);
    }
    static alloc(size, fill = 0) { return new Bytes(size).fill(fill); }
    static allocUnsafe(size) { return new Bytes(size); }
    static concat(parts) { return new Bytes(parts.flatMap((part) => [...part])); }
    static isBuffer(value) { return value instanceof Bytes; }
    static byteLength(value, name) { return Bytes.from(value, name).length; }
    slice(start, end) { return this.subarray(start, end); }
    equals(other) { return hex(this) === hex(other); }
    toString(name, start, end) { return encoding(name)[1](this.subarray(start, end)); }
    copy(target, at = 0, start = 0, end = this.length) {
      const part = this.subarray(start, Math.min(end, start + target.length - at));
      return target.set(part, at), part.length;
    }
    write(text, at = 0, ...more) {
      if (typeof at === "string") return this.write(text, 0, at);
      const [length, name] = typeof more[0] === "string" ? [undefined, more[0]] : more;
      return Bytes.from(text, name).copy(this, at, 0, length);
    }
  }

  // readUInt16BE, writeFloatLE and their many kin are made when they are first asked for.
  const NUMBER = /^(read|write)(Big)?(U?[Ii]nt|Float|Double)(8|16|32|64)?(BE|LE)?$/;
  function accessor([, verb, big, type, bits, order]) {
    const size = bits / 8 || { Float: 4, Double: 8 }[type], float = { Float: "Float32", Double: "Float64" }[type];
    const places = (bytes, at, length) => {
      if (!(at >= 0 && at + length <= bytes.length)) {
        throw new RangeError(`${length} bytes at offset ${at} lie outside a buffer of ${bytes.length}`);
      }
      return Array.from({ length }, (_, step) => at + (order === "LE" ? length - 1 - step : step));
    };
    const view = new DataView(new ArrayBuffer(8));
    if (verb === "read") return function (at = 0, length) {
      const whole = places(this, at, size ?? length).reduce((sum, place) => (sum << 8n) | BigInt(this[place]), 0n);
      if (float) return view.setBigUint64(0, whole), view[`get${float}`](8 - size);
      return (big ? BigInt : Number)(type === "Int" ? BigInt.asIntN(8 * (size ?? length), whole) : whole);
    };
    return function (value, at = 0, length) {
      const width = 8 * (size ?? length);
      if (float) view[`set${float}`](8 - size, value);
      let whole = float ? view.getBigUint64(0) : BigInt(big ? value : Math.trunc(value));
      if (!float && whole !== BigInt[type === "Int" ? "asIntN" : "asUintN"](width, whole)) {
        throw new RangeError(`${value} does not fit ${width} bits`);
      }
      for (const place of places(this, at, width / 8).reverse()) [this[place], whole] = [Number(whole & 255n), whole >> 8n];
      return at + width / 8;
    };
  }
  Object.setPrototypeOf(Bytes.prototype, new Proxy(Object.create(Uint8Array.prototype), {
    get(inherited, name, bytes) {
      const parts = typeof name === "string" && NUMBER.exec(name);
      return parts ? (Bytes.prototype[name] = accessor(parts)) : Reflect.get(inherited, name, bytes);
    },
  }));
  return Object.setPrototypeOf(Object.assign(function Buffer(...given) { return Bytes.from(...given); }, {
    prototype: Bytes.prototype,
  }), Bytes);
})();
