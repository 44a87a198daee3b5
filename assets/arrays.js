/* The arrays of a figure, which the server packs in base64. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  const ARRAYS = { f8: Float64Array, f4: Float32Array, i1: Int8Array, u1: Uint8Array };

  /** A packed array as a typed one. */
  pspm.typed = function ({ bdata, dtype }) {
    const letters = atob(bdata);
    const bytes = new Uint8Array(letters.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
    return new ARRAYS[dtype](bytes.buffer);
  };

  /** The numbers of a figure's array, whether plain or packed; a grid comes as its rows. */
  pspm.unpack = function (array) {
    if (!array || !array.bdata) return array;
    let values = Array.from(pspm.typed(array));
    // Without this, a single-precision 0.1 would be written as 0.10000000149011612.
    if (array.dtype === "f4") values = values.map((value) => Number(value.toPrecision(7)));
    if (!array.shape) return values;
    const [rows, columns] = array.shape.split(",").map(Number);
    return Array.from({ length: rows }, (_, i) => values.slice(i * columns, (i + 1) * columns));
  };
})();
