"use strict";

document.getElementById("print").hidden = false;
document.getElementById("print").addEventListener("click", () => window.print());
