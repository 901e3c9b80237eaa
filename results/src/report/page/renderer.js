// One WebGL context for all views, since a browser allows only a few. Each view gets a copy of its picture.

import { FRAGMENT_SHADER, LOOKS, VERTEX_SHADER } from "./shaders.js";

export class Renderer {
  // `redraw` is called when a context that the browser took away has come back.
  constructor(redraw) {
    this.canvas = document.createElement("canvas");
    this.gl = this.canvas.getContext("webgl2", { antialias: true });
    this.canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    this.canvas.addEventListener("webglcontextrestored", () => {
      this.start();
      redraw();
    });
    if (this.gl) this.start();
  }

  start() {
    const { gl } = this;
    this.uploads = new Map();
    this.program = gl.createProgram();
    const sources = { VERTEX_SHADER, FRAGMENT_SHADER };
    for (const [kind, source] of Object.entries(sources)) {
      const shader = gl.createShader(gl[kind]);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.enable(gl.DEPTH_TEST);
  }

  // `stretch` takes a seen point, less `centre`, to the cube from -1 to 1.
  draw(target, shape, { rotation, centre, stretch, look }) {
    const { gl, canvas } = this;
    if (!gl || gl.isContextLost() || !target.width || !target.height) return;
    if (canvas.width < target.width) canvas.width = target.width;
    if (canvas.height < target.height) canvas.height = target.height;
    const uniform = (name) => gl.getUniformLocation(this.program, name);
    gl.viewport(0, canvas.height - target.height, target.width, target.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(uniform("rotation"), true, rotation.flat());
    gl.uniform3fv(uniform("centre"), centre);
    gl.uniform3fv(uniform("stretch"), stretch);
    gl.uniform1i(uniform("look"), LOOKS.indexOf(look));
    const paint = (look === "labels" && shape.labels) || shape.paint;
    this.bind(shape, paint, (look === "stretch" && shape.stretch) || shape.doubt);
    const type = shape.faces instanceof Uint16Array ? gl.UNSIGNED_SHORT : gl.UNSIGNED_INT;
    gl.drawElements(gl.TRIANGLES, shape.faces.length, type, 0);
    const context = target.getContext("2d");
    context.clearRect(0, 0, target.width, target.height);
    context.drawImage(canvas, 0, 0);
  }

  release(shape) {
    for (const { buffer } of this.uploads?.get(shape) ?? []) this.gl.deleteBuffer(buffer);
    this.uploads?.delete(shape);
  }

  bind(shape, paint, doubt) {
    const { gl } = this;
    const arrays = [shape.points, shape.normals, shape.homes, paint, doubt, shape.faces];
    const fresh = () => ({ buffer: gl.createBuffer() });
    if (!this.uploads.has(shape)) this.uploads.set(shape, arrays.map(fresh));
    this.uploads.get(shape).forEach((upload, slot) => {
      const array = arrays[slot];
      const kind = array === shape.faces ? gl.ELEMENT_ARRAY_BUFFER : gl.ARRAY_BUFFER;
      gl.bindBuffer(kind, upload.buffer);
      if (upload.array !== array) gl.bufferData(kind, array, gl.STATIC_DRAW);
      upload.array = array;
      if (array === shape.faces) return;
      gl.enableVertexAttribArray(slot);
      if (array === paint) gl.vertexAttribPointer(slot, 4, gl.UNSIGNED_BYTE, true, 0, 0);
      else if (array === doubt) gl.vertexAttribPointer(slot, 1, gl.UNSIGNED_BYTE, true, 0, 0);
      else gl.vertexAttribPointer(slot, 3, gl.FLOAT, false, 0, 0);
    });
  }
}
