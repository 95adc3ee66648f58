// The Content-Security-Policy allows no inline handler, so the button is bound here.
document.getElementById("print").addEventListener("click", () => window.print());
