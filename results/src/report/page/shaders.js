// The order is the shader's `look`.
export const LOOKS = ["colours", "checker", "gap", "plain", "doubt", "labels", "signed", "stretch"];

export const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 point;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec3 home;
layout(location = 3) in vec4 paint;
layout(location = 4) in float doubt;
uniform mat3 rotation;
uniform vec3 centre, stretch;
out vec3 facing, onTemplate;
out vec4 painted;
out float doubted;
void main() {
  gl_Position = vec4((rotation * point - centre) * stretch, 1.0);
  facing = rotation * normal / max(length(normal), 1e-20);
  onTemplate = home;
  painted = paint;
  doubted = doubt;
}`;

export const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 facing, onTemplate;
in vec4 painted;
in float doubted;
uniform int look;
out vec4 colour;
const vec3 CLAY = vec3(0.84, 0.87, 0.91);
// The side of a square, on a template of unit area.
const float SQUARE = 0.05;

// From 0 to 1, with edges one pixel wide.
float checker() {
  vec3 phase = onTemplate * 3.14159 / SQUARE + 1.5708;
  vec3 side = clamp(sin(phase) / (0.7 * fwidth(phase) + 1e-5), -1.0, 1.0);
  return 0.5 + 0.5 * side.x * side.y * side.z;
}

vec3 base() {
  if (look == 0 || look == 5) return painted.rgb;
  if (look == 1) return mix(0.92 * painted.rgb, mix(painted.rgb, vec3(1.0), 0.85), checker());
  if (look == 3) return CLAY;
  if (look == 6) return mix(CLAY, doubted < 0.5 ? vec3(0.1, 0.35, 0.8) : vec3(0.8, 0.08, 0.2), abs(2.0 * doubted - 1.0));
  float fault = look == 2 ? painted.a : doubted;
  vec3 slight = mix(CLAY, vec3(1.0, 0.76, 0.2), min(2.0 * fault, 1.0));
  return mix(slight, vec3(0.8, 0.08, 0.2), max(2.0 * fault - 1.0, 0.0));
}

void main() {
  vec3 n = normalize(gl_FrontFacing ? facing : -facing);
  vec3 key = normalize(vec3(-0.45, 0.6, 0.66));
  float fill = max(dot(n, normalize(vec3(0.8, -0.1, 0.6))), 0.0);
  float light = 0.17 + 0.06 * n.y + 0.72 * max(dot(n, key), 0.0) + 0.16 * fill + 0.1 * abs(n.z);
  float shine = pow(max(dot(n, normalize(key + vec3(0.0, 0.0, 1.0))), 0.0), 40.0);
  vec3 lit = pow(base(), vec3(2.2)) * light * (gl_FrontFacing ? 1.0 : 0.45) + 0.07 * shine;
  colour = vec4(pow(lit, vec3(1.0 / 2.2)), 1.0);
}`;
