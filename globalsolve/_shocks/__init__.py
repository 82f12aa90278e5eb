"""The shocks' law: how it is drawn, integrated and stepped."""
